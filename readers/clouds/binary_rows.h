// Points as binary records of one size, as in PLY, PCD and ROS messages.
#ifndef RVSM_READERS_CLOUDS_BINARY_ROWS_H_
#define RVSM_READERS_CLOUDS_BINARY_ROWS_H_

#include <string>
#include <vector>

#include "readers/clouds/binary_number.h"
#include "readers/clouds/cloud.h"

namespace rvsm {

struct BinaryField {
  std::string name;
  uint64_t offset = 0;  // In a record.
  char kind = 0;        // As for ReaderOfNumbers.
  uint64_t bytes = 0, count = 1;
};

struct ChosenField {
  uint64_t offset, bytes;
  NumberReader read;
};

// x, y, z and perhaps the label. Each must be a single number of a known type.
absl::StatusOr<std::vector<ChosenField>> ChooseFields(const std::vector<BinaryField>& fields,
                                                      bool big_endian, const CloudOptions& options);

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
