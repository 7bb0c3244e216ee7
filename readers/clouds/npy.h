// NumPy's .npy files of numbers.
#ifndef RVSM_READERS_CLOUDS_NPY_H_
#define RVSM_READERS_CLOUDS_NPY_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "files/mapped_file.h"
#include "readers/clouds/binary_number.h"

namespace rvsm {

// A two-dimensional array of floats or integers of any width, byte order and memory order.
class NpyTable {
 public:
  // `columns` says what the columns must be, such as {"x", "y", "z"}. Up to `spare_columns` may
  // follow.
  static absl::StatusOr<NpyTable> Open(const std::filesystem::path& path,
                                       const std::vector<std::string>& columns,
                                       size_t spare_columns = 0);

  const MappedFile& file() const { return file_; }
  size_t rows() const { return rows_; }
  double At(size_t row, size_t column) const {
    return read_(data_ + row * row_stride_ + column * column_stride_);
  }

 private:
  MappedFile file_;
  const char* data_ = nullptr;
  NumberReader read_ = nullptr;
  size_t rows_ = 0, row_stride_ = 0, column_stride_ = 0;
};

// What precedes the values of a C-ordered array. `type` is NumPy's name for it, such as "<f4".
std::string NpyHeader(const std::string& type, const std::vector<size_t>& shape);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_NPY_H_
