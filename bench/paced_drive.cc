#include <atomic>

#include <thread>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "core/mutex_lock.h"
#include "rvsm/local_map.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

// Times how long after a scan is due each tile it is the first to hit has a submap that includes
// it.
class NewSpaceProbe {
 public:
  void Note(const Batch& batch, double due) {
    MutexLock lock(mutex_);
    Eigen::Array3i last = Eigen::Array3i::Constant(INT32_MAX);
    for (size_t i = 0; i < batch.points.size(); ++i) {
      const Eigen::Vector3d point = batch.map_from_sensor * batch.points[i].cast<double>();
      // The offset makes the cast round down.
      const Eigen::Array3i tile = (point.array() * per_tile_ + 1e6).cast<int>();
      if ((tile == std::exchange(last, tile)).all()) continue;
      if (seen_.insert({tile.x(), tile.y(), tile.z()}).second)
        waiting_.push_back({point, batch.time_ns, due});
    }
  }

  // Returns whether any is still waiting.
  bool Poll(const Client& client) {
    std::vector<Sighting> sightings;
    {
      MutexLock lock(mutex_);
      sightings.swap(waiting_);
    }
    std::erase_if(sightings, [&](const Sighting& one) {
      if (Now() < one.due + 0.1) return false;
      const Answers answers = Must(client.Query("street", {&one.point, 1}));
      const bool known =
          answers.best_class[0] != kNoClass && answers.freshness.newest_time_ns >= one.time_ns;
      // Ten seconds stands for never.
      if (known || Now() > one.due + 10) delays_.push_back(Now() - one.due);
      return known || Now() > one.due + 10;
    });
    MutexLock lock(mutex_);
    waiting_.insert(waiting_.end(), sightings.begin(), sightings.end());
    return !waiting_.empty();
  }

  const std::vector<double>& delays() const { return delays_; }

 private:
  struct Sighting {
    Eigen::Vector3d point;
    int64_t time_ns;
    double due;
  };

  const double per_tile_ = 1 / MapSpec().tile_size_m;
  absl::Mutex mutex_;
  absl::flat_hash_set<std::array<int, 3>> seen_ ABSL_GUARDED_BY(mutex_);
  std::vector<Sighting> waiting_ ABSL_GUARDED_BY(mutex_);
  std::vector<double> delays_;
};

// 100 points on the next 50 m of road.
double TimeSmallQuery(const Client& client, int x) {
  std::vector<Eigen::Vector3d> points(100);
  for (int i = 0; i < 100; ++i) points[i] = {x + 0.5 * i, i % 7 - 3.0, 0};
  return Time(1, [&] { Must(client.Query("street", points, {Detail::kBestClass, true})); });
}

Eigen::AlignedBox3d Around(int x) {
  return {Eigen::Vector3d(x - 50, -50, -2), Eigen::Vector3d(x + 50, 50, 6)};
}

}  // namespace

void PacedDrive(int scans) {
  const EndlessStreet street;
  const ServerProcess server;
  const Client client = server.Connect(), planner = server.Connect();
  Must(client.CreateMap(sim::StreetSpec("street")));
  const auto full = Must(LocalMap::Follow(planner, "street", Around(0)));
  const auto classes_only =
      Must(LocalMap::Follow(planner, "street", Around(0), {.occupancy = false}));
  absl::PrintF(
      "\nDrive, %d scans of about %d points at 10 Hz and 10 m/s\n  pending tiles at each tenth:",
      scans, street.At(0).size());

  NewSpaceProbe probe;
  std::atomic<int> position = 0;
  std::vector<double> queries, acks;
  std::jthread prober([&](const std::stop_token& stop) {
    while (probe.Poll(planner) || !stop.stop_requested()) SleepUntil(Now() + 0.1);
  });
  std::jthread asker([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); SleepUntil(Now() + 0.037))
      queries.push_back(TimeSmallQuery(planner, position));
  });
  const double start = Now();
  for (; position < scans; ++position) {
    const double due = start + 0.1 * position;
    SleepUntil(due);
    probe.Note(street.At(position), due);
    Must(client.Ingest("street", street.At(position)));
    acks.push_back(Now() - due);
    Must(full->MoveTo(Around(position)));
    Must(classes_only->MoveTo(Around(position)));
    if ((position + 1) % (scans / 10) == 0)
      absl::PrintF(" %d", Must(client.DescribeMap("street")).pending_tiles);
  }
  const double seconds = Now() - start, cpu = server.CpuSeconds();
  asker = {};
  prober = {};

  const auto row = [](const char* what, const std::vector<double>& values) {
    absl::PrintF("  %-22s median %6.1f ms, p99 %6.1f ms, of %d\n", what,
                 1e3 * Quantile(values, 0.5), 1e3 * Quantile(values, 0.99), values.size());
  };
  absl::PrintF("\n");
  row("scan to ack", acks);
  row("new space queryable", probe.delays());
  row("100-point query", queries);
  absl::PrintF("  server: %.2f cores, peak memory %.0f MiB\n", cpu / seconds,
               server.PeakMemoryMib());
  absl::PrintF("  local map of 100 m x 100 m: %.1f kB/s, or %.1f kB/s without occupancy\n",
               static_cast<double>(full->bytes_received()) / seconds / 1e3,
               static_cast<double>(classes_only->bytes_received()) / seconds / 1e3);
}

}  // namespace rvsm::bench
