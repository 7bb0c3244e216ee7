// Finds where a bag's clouds were seen from, which need not be the origin of their frame.
#ifndef RVSM_READERS_BAGS_SENSOR_FRAME_H_
#define RVSM_READERS_BAGS_SENSOR_FRAME_H_

#include "readers/bags/bag_poses.h"

namespace rvsm {

// The frames that FindSensorFrame may look up.
std::vector<std::string> PossibleSensorFrames(const FrameGraph& graph,
                                              const RecordingOptions& options);

// For the clouds of `topic` that are in the frame of `scan`, which has a pose and holds `points`.
// Empty, with a warning, if it is not known. The clouds then mark nothing free.
std::string FindSensorFrame(const FrameGraph& graph, BagPoses& poses, const std::string& topic,
                            const BagEntry& scan, std::span<const Eigen::Vector3d> points,
                            const RecordingOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_SENSOR_FRAME_H_
