#include <octomap/OcTree.h>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "rvsm/local_map.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

// Seconds, summed over the sequences.
struct Timings {
  double scans = 0, points = 0;
  double octomap_insert = 0, octomap_insert_near = 0, octomap_lookup = 0;
  double ingest = 0, local_query = 0, remote_query = 0, costmap = 0, model_bytes = 0;
};

octomap::point3d ToOctomap(const Eigen::Vector3d& p) {
  return {static_cast<float>(p.x()), static_cast<float>(p.y()), static_cast<float>(p.z())};
}

void TimeOctomap(const std::vector<sim::Scan>& scans, Timings& total) {
  octomap::OcTree tree(0.2), near_tree(0.2);
  std::vector<octomap::Pointcloud> clouds(scans.size());
  for (size_t i = 0; i < scans.size(); ++i) {
    for (const Eigen::Vector3d& point : scans[i].MapPoints()) clouds[i].push_back(ToOctomap(point));
    total.octomap_insert += Time(1, [&] {
      tree.insertPointCloud(clouds[i], ToOctomap(scans[i].map_from_sensor.translation()), -1, false,
                            /*discretize=*/true);
    });
  }
  // With rays cut off where rvsm's are.
  for (size_t i = 0; i < scans.size(); ++i) {
    total.octomap_insert_near += Time(1, [&] {
      near_tree.insertPointCloud(clouds[i], ToOctomap(scans[i].map_from_sensor.translation()), 40,
                                 false, true);
    });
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
  const auto local = Must(LocalMap::Follow(client, "map", info.bounds));
  total.local_query += Time(5, [&] {
    for (const auto& cloud : clouds) Must(local->Query(cloud));
  });
  total.remote_query += Time(5, [&] {
    for (const auto& cloud : clouds) Must(client.Query("map", cloud));
  });
  const CostmapQuery query{{Eigen::Vector3d(-45, -50, -6), Eigen::Vector3d(55, 50, 6)}, 0.2};
  total.costmap += Time(5, [&] { Must(client.GetCostmap("map", query)); });
}

void TimeRvsm(const std::filesystem::path& sequence, const std::vector<sim::Scan>& scans,
              Timings& total) {
  std::vector<double> seconds;
  for (int run = 0; run < 5; ++run) {
    const ServerProcess server;
    seconds.push_back(Time(1, [&] {
      if (RunRvsm({"ingest", sequence, "--server", server.address(), "--map", "map", "--classes",
                   "semantic-kitti", "--labels", "predictions", "--wait"}) != 0) {
        Must(absl::InternalError("ingest failed"));
      }
    }));
    if (run == 0) TimeQueries(server.Connect(), scans, total);
  }
  total.ingest += Quantile(seconds, 0.5);
}

}  // namespace

void Speed(const std::vector<std::filesystem::path>& sequences) {
  Timings t;
  for (const std::filesystem::path& sequence : sequences) {
    const std::vector<sim::Scan> scans = ReadSequence(sequence);
    TimeOctomap(scans, t);
    TimeRvsm(sequence, scans, t);
  }
  const auto count = static_cast<double>(sequences.size());
  absl::PrintF("\nSpeed, mean of %d sequences %14s %9s %7s\n", sequences.size(), "rvsm", "OctoMap",
               "ratio");
  const auto row = [](const char* what, double ours, double theirs, double ratio) {
    absl::PrintF("  %-30s %9.3f %9.3f %6.1fx\n", what, ours, theirs, ratio);
  };
  row("ingest and train, s", t.ingest / count, t.octomap_insert / count,
      t.octomap_insert / t.ingest);
  row("  OctoMap cut off at 40 m, s", t.ingest / count, t.octomap_insert_near / count,
      t.octomap_insert_near / t.ingest);
  const double lookups = t.points / t.octomap_lookup / 1e6;
  row("in-process queries, M/s", t.points / t.local_query / 1e6, lookups,
      t.octomap_lookup / t.local_query);
  row("gRPC queries, M/s", t.points / t.remote_query / 1e6, lookups,
      t.octomap_lookup / t.remote_query);
  const double tenth_scan = t.octomap_insert / t.scans / 10;
  row("costmap : a tenth of a scan, s", t.costmap / count, tenth_scan,
      tenth_scan / (t.costmap / count));
  absl::PrintF("  %-30s %9.0f\n", "model bytes", t.model_bytes / count);
}

}  // namespace rvsm::bench
