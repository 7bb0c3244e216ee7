#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/octomap_peer.h"
#include "rvsm/local_map.h"
#include "rvsm/mapper.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

// Seconds, summed over the sequences.
struct Timings {
  double scans = 0, points = 0;
  double octomap_insert = 0, octomap_lookup = 0;
  double ingest = 0, local_classes = 0, local_occupancy = 0, remote_classes = 0, remote_offsets = 0,
         costmap = 0;
  double model_bytes = 0, local_map_bytes = 0;
};

void TimeOctomap(const std::vector<sim::Scan>& scans, double voxel_m, Timings& total) {
  octomap::OcTree tree(voxel_m);
  std::vector<octomap::Pointcloud> clouds(scans.size());
  for (size_t i = 0; i < scans.size(); ++i) {
    clouds[i] = ToOctomap(scans[i]);
    total.octomap_insert += Time(1, [&] { InsertScan(scans[i], clouds[i], tree); });
  }
  size_t found = 0;
  total.octomap_lookup += Time(5, [&] {
    for (const octomap::Pointcloud& cloud : clouds) {
      for (const octomap::point3d& point : cloud) found += tree.search(point) != nullptr ? 1 : 0;
    }
  });
  if (found == 0) Must(absl::InternalError("OctoMap found nothing"));
}

void TimeQueries(const Client& client, const std::vector<sim::Scan>& scans, Timings& total) {
  std::vector<std::vector<Eigen::Vector3d>> clouds;
  for (const sim::Scan& scan : scans) {
    total.points += static_cast<double>(clouds.emplace_back(scan.MapPoints()).size());
    ++total.scans;
  }
  const MapInfo info = Must(client.DescribeMap("map"));
  total.model_bytes += static_cast<double>(info.model_bytes);
  const Eigen::AlignedBox3d around(Eigen::Vector3d(-45, -50, -6), Eigen::Vector3d(55, 50, 6));
  total.local_map_bytes +=
      static_cast<double>(Must(LocalMap::Follow(client, "map", around))->bytes_received());
  Mapper mapper = Must(Mapper::Create(info.spec));
  for (size_t i = 0; i < scans.size(); ++i)
    Must(mapper.Add(scans[i].ToBatch(static_cast<int64_t>(i))));
  Must(mapper.Train());
  total.local_classes += Time(5, [&] {
    for (const auto& cloud : clouds) Must(mapper.Query(cloud));
  });
  total.local_occupancy += Time(5, [&] {
    for (const auto& cloud : clouds) Must(mapper.Query(cloud, {Detail::kNone, true}));
  });
  total.remote_classes += Time(5, [&] {
    for (const auto& cloud : clouds) Must(client.Query("map", cloud));
  });
  std::vector<std::vector<Eigen::Vector3f>> offsets(scans.size());
  for (size_t i = 0; i < scans.size(); ++i) {
    for (const Eigen::Vector3d& point : clouds[i])
      offsets[i].emplace_back((point - scans[i].map_from_sensor.translation()).cast<float>());
  }
  total.remote_offsets += Time(5, [&] {
    for (size_t i = 0; i < scans.size(); ++i)
      Must(client.QueryAround("map", scans[i].map_from_sensor.translation(), offsets[i]));
  });
  const CostmapQuery query{around, 0.2};
  total.costmap += Time(5, [&] { Must(client.GetCostmap("map", query)); });
}

void TimeRvsm(const std::filesystem::path& sequence, const std::vector<sim::Scan>& scans,
              double voxel_m, Timings& total) {
  std::vector<double> seconds;
  for (int run = 0; run < 5; ++run) {
    const ServerProcess server;
    seconds.push_back(Time(1, [&] {
      if (RunRvsm({"ingest", sequence, "--server", server.address(), "--map", "map", "--classes",
                   "semantic-kitti", "--labels", "predictions", "--voxel-size",
                   absl::StrCat(voxel_m), "--free-range", absl::StrCat(kRayLengthM), "--wait"}) !=
          0) {
        Must(absl::InternalError("ingest failed"));
      }
    }));
    if (run == 0) TimeQueries(server.Connect(), scans, total);
  }
  total.ingest += Quantile(seconds, 0.5);
}

void CompareAt(double voxel_m, const std::vector<std::filesystem::path>& sequences) {
  Timings t;
  for (const std::filesystem::path& sequence : sequences) {
    const std::vector<sim::Scan> scans = ReadSequence(sequence);
    TimeOctomap(scans, voxel_m, t);
    TimeRvsm(sequence, scans, voxel_m, t);
  }
  const auto count = static_cast<double>(sequences.size());
  absl::PrintF("\nSpeed with %.1f m voxels and %.0f m rays, mean of %d sequences\n", voxel_m,
               kRayLengthM, sequences.size());
  absl::PrintF("  %-34s %9s %9s %7s\n", "", "rvsm", "OctoMap", "ratio");
  const auto seconds = [](const char* what, double ours, double theirs) {
    absl::PrintF("  %-34s %9.3f %9.3f %6.1fx\n", what, ours, theirs, theirs / ours);
  };
  const auto rate = [&t](const char* what, double ours) {
    absl::PrintF("  %-34s %9.3f %9.3f %6.1fx\n", what, t.points / ours / 1e6,
                 t.points / t.octomap_lookup / 1e6, t.octomap_lookup / ours);
  };
  seconds("ingest and train, s", t.ingest / count, t.octomap_insert / count);
  rate("occupancy in process, M/s", t.local_occupancy);
  rate("classes in process, M/s", t.local_classes);
  rate("classes through gRPC, M/s", t.remote_classes);
  rate("the same from float32 offsets, M/s", t.remote_offsets);
  seconds("costmap : a tenth of a scan, s", t.costmap / count, t.octomap_insert / t.scans / 10);
  absl::PrintF("  %-34s %9.0f\n", "class model, bytes", t.model_bytes / count);
  absl::PrintF("  %-34s %9.0f\n", "100 m local map, bytes", t.local_map_bytes / count);
}

}  // namespace

void Speed(const std::vector<std::filesystem::path>& sequences) {
  for (const double voxel_m : {0.4, 0.2}) CompareAt(voxel_m, sequences);
}

}  // namespace rvsm::bench
