// ROS 2's pictures and camera calibrations, from their CDR form.
#ifndef RVSM_READERS_BAGS_ROS_PICTURES_H_
#define RVSM_READERS_BAGS_ROS_PICTURES_H_

#include "readers/bags/cdr_reader.h"
#include "readers/pictures/picture.h"

namespace rvsm {

// sensor_msgs/msg/Image or CompressedImage. It borrows from the message.
struct RosPicture {
  absl::StatusOr<Picture> Decode() const;
  // These go by the encoding alone.
  bool MayBeDepth() const;
  bool IsInColor() const;

  RosHeader header;
  bool compressed = false, big_endian = false;
  std::string encoding;                    // Such as "16UC1", or "rgb8; png compressed bgr8".
  size_t width = 0, height = 0, step = 0;  // Unless it is compressed.
  std::string_view data;
};

absl::StatusOr<RosPicture> ParseRosPicture(std::string_view message, bool compressed);

// sensor_msgs/msg/CameraInfo, for the pictures as they are after cropping and binning. Neither
// camera has been checked.
struct RosCameraInfo {
  bool operator==(const RosCameraInfo&) const = default;

  absl::StatusOr<Camera> raw;  // An error for a lens's model that is not known.
  Camera rectified;
  double baseline_m = 0;  // How far the rectified camera is along the x of its frame.
  bool cropped = false;
};

absl::StatusOr<RosCameraInfo> ParseRosCameraInfo(std::string_view message);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_ROS_PICTURES_H_
