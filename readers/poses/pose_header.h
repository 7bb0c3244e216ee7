// The line of a pose file that names its columns.
#ifndef RVSM_READERS_POSES_POSE_HEADER_H_
#define RVSM_READERS_POSES_POSE_HEADER_H_

#include <optional>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

struct PoseHeader {
  // Takes names before the first column for prose, if the row of numbers has that many fewer.
  void FitTo(std::string_view row);
  // Of the numbers in `columns`. Where the header gives no unit, a Unix time may be in ms, us or ns
  // too.
  void ToTumRow(std::vector<long double>& row) const;

  std::vector<size_t> columns;  // Of time, x, y, z, qx, qy, qz, qw and perhaps nanoseconds.
  size_t names = 0;
  long double units_per_s = 0;  // Zero if it does not say.
};

// Nothing if it lacks any of those columns.
absl::StatusOr<std::optional<PoseHeader>> ParsePoseHeader(std::string_view line);

// Whether a line that is no such header says that the quaternions are not in TUM's order.
bool PutsWFirst(std::string_view line);

}  // namespace rvsm

#endif  // RVSM_READERS_POSES_POSE_HEADER_H_
