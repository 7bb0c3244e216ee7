// Points as binary records of one size, as in PLY, PCD and ROS messages.
#ifndef RVSM_READERS_CLOUDS_BINARY_ROWS_H_
#define RVSM_READERS_CLOUDS_BINARY_ROWS_H_

#include <string>
#include <vector>

#include "readers/clouds/binary_number.h"
#include "readers/clouds/columns.h"

namespace rvsm {

struct BinaryField {
  std::string name;
  uint64_t offset = 0;  // In a record.
  char kind = 0;        // As for ReaderOfNumbers.
  uint64_t bytes = 0, count = 1;
  bool big_endian = false;  // Even if the other fields are not.
};

struct ChosenField {
  size_t part;  // Of a point.
  uint64_t offset, bytes;
  NumberReader read;
};

// Those of x, y, z and the other parts that there are. Each must be a single number of a known
// type.
absl::StatusOr<std::vector<ChosenField>> ChooseFields(const std::vector<BinaryField>& fields,
                                                      bool big_endian, const CloudOptions& options);

// Likewise, where the columns are known.
absl::StatusOr<std::vector<ChosenField>> ChooseFields(const std::vector<BinaryField>& fields,
                                                      bool big_endian, const Columns& columns);

// An image of records. Each field must lie within a record, and each record within the bytes.
struct RecordGrid {
  const char* data = nullptr;
  uint64_t width = 0, height = 1, point_step = 0, row_step = 0;
};

// `file` keeps the data alive, unless the caller does.
std::unique_ptr<Cloud> BinaryRows(MappedFile file, std::string name, const RecordGrid& grid,
                                  std::vector<ChosenField> fields);

// Checks that `data` holds `count` records. If they are `last`, only padding may follow.
absl::Status CheckRecordCount(std::string_view data, uint64_t count, uint64_t record_bytes,
                              bool last);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_BINARY_ROWS_H_
