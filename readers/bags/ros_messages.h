// ROS 2's clouds and transforms, from their CDR form.
#ifndef RVSM_READERS_BAGS_ROS_MESSAGES_H_
#define RVSM_READERS_BAGS_ROS_MESSAGES_H_

#include <string>
#include <vector>

#include "readers/bags/cdr_reader.h"
#include "readers/clouds/binary_rows.h"
#include "readers/poses/trajectory.h"

namespace rvsm {

// sensor_msgs/msg/PointCloud2. It borrows from the message.
struct RosCloud {
  RosHeader header;
  std::vector<BinaryField> fields;
  bool big_endian = false;
  RecordGrid grid;

  CloudOrError Open(const std::string& name, const CloudOptions& options) const;
};

// One of a tf2_msgs/msg/TFMessage.
struct RosTransform {
  std::string parent, child;
  TimedPose parent_from_child;  // Not yet checked.
};

absl::StatusOr<RosCloud> ParseRosCloud(std::string_view message);
absl::StatusOr<std::vector<RosTransform>> ParseRosTransforms(std::string_view message);
// The pose of a nav_msgs/msg/Odometry.
absl::StatusOr<RosTransform> ParseRosOdometry(std::string_view message);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_ROS_MESSAGES_H_
