#include <sched.h>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

constexpr int kFramesPerRoom = 120, kFrames = 600;
constexpr double kRoomM = 8, kFramesPerS = 15;

// A row of furnished rooms along x, each with a door to the next.
sim::Scene Rooms() {
  sim::Scene scene;
  for (int room = -1; room < 3; ++room) {
    const auto add = [&](const Eigen::Vector3d& low, const Eigen::Vector3d& high,
                         sim::Label label) {
      const Eigen::Vector3d shift(kRoomM * room, 0, 0);
      scene.shapes.push_back({sim::Shape::Kind::kBox, {low + shift, high + shift}, label});
    };
    for (const double side : {-1, 1}) {
      add({0, 3.1 * side - 0.1, 0}, {kRoomM, 3.1 * side + 0.1, 2.7}, sim::kBuilding);
      add({0, 1.8 * side - 1.2, 0}, {0.2, 1.8 * side + 1.2, 2.7}, sim::kBuilding);
      add({3 + side, 1.6 * side - 0.5, 0.7}, {5 + side, 1.6 * side + 0.5, 0.75}, sim::kSign);
      add({3.9 + side, 1.6 * side - 0.05, 0}, {4.1 + side, 1.6 * side + 0.05, 0.7}, sim::kPole);
      add({3 - 2 * side, 2.6 * side - 0.4, 0}, {5 - 2 * side, 2.6 * side + 0.4, 1.8}, sim::kCar);
    }
    add({0, -3, 2.7}, {kRoomM, 3, 2.9}, sim::kTerrain);
  }
  return scene;
}

// Threads and programs that start from this thread inherit it.
void RunOn(const cpu_set_t& cores) {
  if (sched_setaffinity(0, sizeof cores, &cores) != 0)
    Must(absl::InternalError("cannot choose a core"));
}

}  // namespace

void DepthCamera(bool compact) {
  const sim::Scene rooms = Rooms();
  std::vector<sim::Scan> frames;
  for (int i = 0; i < kFramesPerRoom; ++i) {
    const double along = 1.0 * i / kFramesPerRoom;
    frames.push_back(
        sim::ScanWithCamera(rooms, kRoomM * along, 0, 0.7 * std::sin(2 * M_PI * along), i));
  }
  cpu_set_t all, one;
  sched_getaffinity(0, sizeof all, &all);
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  RunOn(one);
  const ServerProcess server;
  RunOn(all);

  MapSpec spec = sim::StreetSpec("rooms");
  spec.tile_size_m = 2.5, spec.voxel_size_m = 0.05;
  const Client client = server.Connect();
  Must(client.CreateMap(spec));
  IngestStream stream = client.OpenIngest("rooms");
  double staleness_s = 0;
  const double start = Now(), cpu_before = server.CpuSeconds();
  for (int i = 0; i < kFrames; ++i) {
    Batch batch = frames[i % kFramesPerRoom].ToBatch(i);
    batch.time_ns = std::llround(1e9 * i / kFramesPerS);
    batch.map_from_sensor.translation().x() = kRoomM * i / kFramesPerRoom;
    SleepUntil(start + i / kFramesPerS);
    Must(stream.Send(batch, compact ? kCompactStepM : 0));
    if (i % 15 == 0)
      staleness_s = std::max(staleness_s, Must(client.DescribeMap("rooms")).staleness_s);
  }
  Must(stream.Finish());
  const double late_s = Now() - start - (kFrames - 1) / kFramesPerS;
  Must(client.WaitUntilTrained("rooms"));
  absl::PrintF("\nDepth camera, %d %s frames of %d points at 15 Hz, the server on one core\n",
               kFrames, compact ? "compact" : "plain", frames[0].points.size());
  absl::PrintF("  %.2f of the core, peak memory %.0f MiB\n",
               (server.CpuSeconds() - cpu_before) * kFramesPerS / kFrames, server.PeakMemoryMib());
  absl::PrintF(
      "  the last frame was acknowledged %.2f s after it was due; tiles waited up to %.1f s\n",
      late_s, staleness_s);
}

}  // namespace rvsm::bench
