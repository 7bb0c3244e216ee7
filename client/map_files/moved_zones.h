// A map file's zones, in the frame of the map that it is merged into.
#ifndef RVSM_CLIENT_MAP_FILES_MOVED_ZONES_H_
#define RVSM_CLIENT_MAP_FILES_MOVED_ZONES_H_

#include "client/map_files/map_file_reader.h"

namespace rvsm {

// Zones are upright, so under a tilt one that blocks grows until it holds all that it held.
absl::StatusOr<std::vector<Zone>> MovedZones(const MapFileReader& file,
                                             const Eigen::Isometry3d& map_from_file);

}  // namespace rvsm

#endif  // RVSM_CLIENT_MAP_FILES_MOVED_ZONES_H_
