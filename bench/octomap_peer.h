// Gives OctoMap the scans that rvsm gets.
#ifndef RVSM_BENCH_OCTOMAP_PEER_H_
#define RVSM_BENCH_OCTOMAP_PEER_H_

#include <octomap/OcTree.h>

#include "sim/lidar.h"

namespace rvsm::bench {

inline constexpr double kRayLengthM = 40;  // Both mappers cut their rays off here.

inline octomap::point3d ToOctomap(const Eigen::Vector3d& p) {
  return {static_cast<float>(p.x()), static_cast<float>(p.y()), static_cast<float>(p.z())};
}

inline octomap::Pointcloud ToOctomap(const sim::Scan& scan) {
  octomap::Pointcloud cloud;
  for (const Eigen::Vector3d& point : scan.MapPoints()) cloud.push_back(ToOctomap(point));
  return cloud;
}

inline void InsertScan(const sim::Scan& scan, const octomap::Pointcloud& cloud,
                       octomap::OcTree& tree) {
  tree.insertPointCloud(cloud, ToOctomap(scan.map_from_sensor.translation()), kRayLengthM, false,
                        /*discretize=*/true);
}

}  // namespace rvsm::bench

#endif  // RVSM_BENCH_OCTOMAP_PEER_H_
