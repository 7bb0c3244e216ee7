// The header of a PCD file.
#ifndef RVSM_READERS_CLOUDS_PCD_HEADER_H_
#define RVSM_READERS_CLOUDS_PCD_HEADER_H_

#include <optional>
#include <vector>

#include "readers/clouds/binary_rows.h"
#include "readers/text/line_reader.h"

namespace rvsm {

struct PcdHeader {
  enum class Data { kAscii, kBinary, kCompressed };

  Data data = Data::kAscii;
  std::vector<BinaryField> fields;
  uint64_t record_bytes = 0, points = 0;
  std::optional<Eigen::Isometry3d> viewpoint;
};

// Leaves `lines` at DATA, or at the line that is wrong.
absl::StatusOr<PcdHeader> ReadPcdHeader(LineReader& lines);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_PCD_HEADER_H_
