// The header of a PLY file.
#ifndef RVSM_READERS_CLOUDS_PLY_HEADER_H_
#define RVSM_READERS_CLOUDS_PLY_HEADER_H_

#include <string>
#include <vector>

#include "readers/clouds/binary_rows.h"
#include "readers/text/line_reader.h"

namespace rvsm {

struct PlyElement {
  std::string name;
  uint64_t count = 0;
  // Offsets and the size are those of a record whose lists are all empty. A list's field is its
  // length, and has a count of zero.
  std::vector<BinaryField> fields;
  uint64_t least_bytes = 0;
  std::vector<std::pair<size_t, uint64_t>> lists;  // The field, and the size of an item.
};

struct PlyHeader {
  enum class Format { kUnknown, kAscii, kLittleEndian, kBigEndian };

  Format format = Format::kUnknown;
  std::vector<PlyElement> elements;
};

// Leaves `lines` at end_header, or at the line that is wrong.
absl::StatusOr<PlyHeader> ReadPlyHeader(LineReader& lines);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_PLY_HEADER_H_
