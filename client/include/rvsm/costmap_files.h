// Saves a costmap for ROS, or as a picture.
#ifndef RVSM_COSTMAP_FILES_H_
#define RVSM_COSTMAP_FILES_H_

#include <filesystem>
#include <span>

#include "absl/status/status.h"
#include "rvsm/map_spec.h"
#include "rvsm/planning.h"

namespace rvsm {

// Writes the YAML file that ROS's map_server loads, and its image beside it with the ending .pgm.
// The mode is `trinary`, or `raw` with costs scaled to 0 to 99 if any free cell has a cost.
absl::Status WriteRosMap(const std::filesystem::path& yaml, const Costmap& costmap);

// Ground in its class's colour, blocked cells darkened, unknown ones white, and `route` in red.
absl::Status WriteCostmapPng(const std::filesystem::path& path, const Costmap& costmap,
                             const MapSpec& spec, std::span<const Eigen::Vector3d> route = {});

}  // namespace rvsm

#endif  // RVSM_COSTMAP_FILES_H_
