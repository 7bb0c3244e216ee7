// The costs that must stay flat in a long run: idle watchers, late corrections and large requests.
#include <atomic>
#include <thread>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/endless_street.h"
#include "rvsm/local_map.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

template <typename Work>
double CpuSecondsOf(const ServerProcess& server, Work work) {
  const double before = server.CpuSeconds();
  work();
  return server.CpuSeconds() - before;
}

void IdleWatchers(const EndlessStreet& street) {
  constexpr double kSeconds = 20;
  const ServerProcess server;
  Must(server.Connect().CreateMap(sim::StreetSpec("street")));
  Must(server.Connect().Ingest("street", street.At(0)));
  Must(server.Connect().WaitUntilTrained("street"));
  const Eigen::AlignedBox3d region(Eigen::Vector3d(-30, -30, -2), Eigen::Vector3d(30, 30, 6));
  std::vector<std::unique_ptr<LocalMap>> watchers;
  for (const size_t count : {0, 100, 200}) {
    while (watchers.size() < count)
      watchers.push_back(Must(LocalMap::Follow(server.Connect(), "street", region)));
    absl::PrintF("  %d idle watchers: %.1f%% of a core\n", count,
                 100 * CpuSecondsOf(server, [] { SleepUntil(Now() + kSeconds); }) / kSeconds);
  }
}

void NewestCorrection(const EndlessStreet& street) {
  constexpr int kInTurn = 8;  // A correction replays from one to this many scans.
  const ServerProcess server;
  const Client client = server.Connect();
  Must(client.CreateMap(sim::StreetSpec("street")));
  int sent = 0;
  const auto send = [&] {
    Batch batch = street.At(sent % 3);
    batch.id = ++sent, batch.time_ns = sent * int64_t{100'000'000};
    Must(client.Ingest("street", batch));
    return batch;
  };
  for (const int scans : {20, 200, 2000}) {
    while (sent < scans - kInTurn) send();
    double seconds = 0;
    while (sent < scans) {
      const Batch newest = send();
      Must(client.WaitUntilTrained("street"));
      const Eigen::Isometry3d pose = Eigen::Translation3d(0, 0.05, 0) * newest.map_from_sensor;
      seconds += CpuSecondsOf(server, [&] {
        Must(client.CorrectPoses("street", {newest.source, {{newest.id, pose}}}));
        Must(client.WaitUntilTrained("street"));
      });
    }
    absl::PrintF("  correcting the newest of %d scans at one place: %.2f s of CPU\n", scans,
                 seconds / kInTurn);
  }
}

// One map is corrected from its first scan on, while scans keep coming as fast as it takes them.
void LongReplay(const EndlessStreet& street) {
  const ServerProcess server;
  const Client client = server.Connect();
  for (const char* name : {"street", "other"}) Must(client.CreateMap(sim::StreetSpec(name)));
  const auto send = [&](int id) {
    Batch batch = street.At(id % 3);
    batch.id = id;
    Must(client.Ingest("street", batch));
  };
  for (int id = 0; id < 300; ++id) send(id);
  const std::jthread busy([&](const std::stop_token& stop) {
    for (int id = 300; !stop.stop_requested(); ++id) send(id);
  });
  std::vector<double> waits;
  std::jthread other([&](const std::stop_token& stop) {
    for (Batch empty{.source = "other"}; !stop.stop_requested();
         ++empty.id, SleepUntil(Now() + 0.02))
      waits.push_back(Time(1, [&] { Must(client.Ingest("other", empty)); }));
  });
  const double seconds = Time(1, [&] {
    Must(client.CorrectPoses("street", {"simulator", {{0, street.At(1).map_from_sensor}}}));
    Must(client.WaitUntilTrained("street"));
  });
  other = {};
  absl::PrintF("  a replay of %.0f s: another map's batches wait at most %.2f s\n", seconds,
               Quantile(waits, 1));
}

void LargestCostmaps(const EndlessStreet& street, int memory_mib) {
  constexpr int kAtOnce = 16, kScans = 400, kStreets = 5;
  const ServerProcess server({"--memory-mib", std::to_string(memory_mib)});
  Must(server.Connect().CreateMap(sim::StreetSpec("street")));
  const auto drive = [&](int first, const std::stop_token& stop) {
    IngestStream stream = server.Connect().OpenIngest("street");
    for (int i = first; i < first + kScans && !stop.stop_requested(); ++i) {
      Batch batch = street.At(5 * (i % 80));
      batch.id = i;
      const int across = i / 80 % kStreets;
      batch.map_from_sensor.translation().y() += 80 * across;
      Must(stream.Send(batch));
    }
    Must(stream.Finish());
  };
  drive(0, {});
  const std::jthread ingest([&](const std::stop_token& stop) { drive(kScans, stop); });
  const Eigen::AlignedBox3d box(Eigen::Vector3d(0, -40, -2), Eigen::Vector3d(400, 360, 2));
  std::atomic<int> refused = 0;
  const auto plan = [&] {
    const absl::Status status = server.Connect().GetCostmap("street", {box, 0.2}).status();
    absl::IsResourceExhausted(status) ? void(++refused) : Must(status);
  };
  const double seconds = Time(1, [&] {
    std::vector<std::jthread> planners;
    for (int i = 0; i < kAtOnce; ++i) planners.emplace_back(plan);
  });
  absl::PrintF(
      "  %d costmaps of 400 m during ingest, --memory-mib %d: %d refused, %.1f s, peak %.2f of "
      "it\n",
      kAtOnce, memory_mib, refused.load(), seconds, server.PeakMemoryMib() / memory_mib);
}

}  // namespace

void Months() {
  absl::PrintF("\nMonths of operation\n");
  const EndlessStreet street;
  IdleWatchers(street);
  NewestCorrection(street);
  LongReplay(street);
  for (const int memory_mib : {256, 1024}) LargestCostmaps(street, memory_mib);
}

}  // namespace rvsm::bench
