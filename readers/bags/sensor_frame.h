// Finds where a bag's clouds were seen from, which need not be the origin of their frame.
#ifndef RVSM_READERS_BAGS_SENSOR_FRAME_H_
#define RVSM_READERS_BAGS_SENSOR_FRAME_H_

#include "readers/bags/bag_poses.h"

namespace rvsm {

struct SensorFrame {
  std::string frame;  // Empty if it is not known. The clouds then mark nothing free.
  std::vector<std::string> possible;  // If it is not known.
};

// The frames that FindSensorFrame may look up.
std::vector<std::string> PossibleSensorFrames(const FrameGraph& graph,
                                              const RecordingOptions& options);

// Whether it stays still while the sensor moves, as that of a SLAM system's registered clouds does.
bool IsFixedFrame(const FrameGraph& graph, const std::string& frame, const std::string& map_frame);

// For the clouds in the frame of `scan`, which has a pose and holds `points`. It warns if it finds
// none, or has to guess.
absl::StatusOr<SensorFrame> FindSensorFrame(const FrameGraph& graph, BagPoses& poses,
                                            const BagEntry& scan,
                                            std::span<const Eigen::Vector3d> points,
                                            const RecordingOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_SENSOR_FRAME_H_
