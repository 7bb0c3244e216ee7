// NumPy's .npy files of numbers.
#ifndef RVSM_READERS_CLOUDS_NPY_H_
#define RVSM_READERS_CLOUDS_NPY_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "files/mapped_file.h"
#include "readers/clouds/binary_rows.h"

namespace rvsm {

// An array whose items are numbers, or records of named fields. The file holds all of them.
struct NpyArray {
  static absl::StatusOr<NpyArray> Open(const std::filesystem::path& path);

  // Null for records.
  NumberReader Reader() const;
  // In quotes, for messages.
  std::string ShapeText() const;

  MappedFile file;
  const char* data = nullptr;
  std::vector<size_t> shape;
  size_t items = 1, item_bytes = 0;
  bool by_column = false;           // The first index runs fastest.
  std::vector<BinaryField> fields;  // A number is one field without a name.
};

// A two-dimensional array of floats or integers of any width, byte order and memory order.
class NpyTable {
 public:
  // `columns` says what the columns must be, such as {"x", "y", "z"}.
  static absl::StatusOr<NpyTable> Open(const std::filesystem::path& path,
                                       const std::vector<std::string>& columns);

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
