#include "readers/clouds/npy.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/bytes.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

// In the header's Python dictionary, the text after `key` and its colon, up to one of `ends`.
std::string Entry(std::string header, const std::string& key, const char* ends) {
  std::erase_if(header, [](char c) { return c == ' ' || c == '\'' || c == '"'; });
  const size_t at = header.find(key + ":");
  if (at == std::string::npos) return "";
  const size_t begin = at + key.size() + 1;
  return header.substr(begin, header.find_first_of(ends, begin) - begin);
}

}  // namespace

absl::StatusOr<NpyTable> NpyTable::Open(const std::filesystem::path& path,
                                        const std::vector<std::string>& columns,
                                        size_t spare_columns) {
  NpyTable table;
  RVSM_ASSIGN_OR_RETURN(table.file_, MappedFile::Open(path));
  const std::string name = path.string();
  std::string_view bytes = table.file_.bytes();
  if (!bytes.starts_with(kMagic))
    return Invalid(name, " is not a .npy file; write it with numpy.save");
  ByteReader in(bytes.substr(kMagic.size()));
  const int major = in.Fixed<uint16_t>() & 0xFF;
  const size_t header_size = major == 1 ? in.Fixed<uint16_t>() : in.Fixed<uint32_t>();
  if (in.failed() || header_size > in.remaining())
    return Invalid(name, " is truncated in its header");
  bytes.remove_prefix(bytes.size() - in.remaining());
  const std::string header(bytes.substr(0, header_size));
  bytes.remove_prefix(header_size);

  const std::string type = Entry(header, "descr", ",}");
  if (type.size() == 3) table.read_ = ReaderOfNumbers(type[1], type[2] - '0', type[0] == '>');
  if (table.read_ == nullptr) {
    return Invalid(name, " holds values of type ", Quoted(type),
                   "; save a plain float32 or float64 array");
  }
  const std::string shape = Entry(header, "shape", ")") + ")";
  const std::vector<std::string> sizes =
      absl::StrSplit(shape, absl::ByAnyChar("(,L)"), absl::SkipEmpty());
  size_t found = 0;
  if (sizes.size() != 2 || !absl::SimpleAtoi(sizes[0], &table.rows_) ||
      !absl::SimpleAtoi(sizes[1], &found) || found < columns.size() ||
      found > columns.size() + spare_columns) {
    return Invalid(name, " has shape ", Quoted(shape), "; expected N x ", columns.size(), " (",
                   absl::StrJoin(columns, ", "), ")");
  }
  const size_t width = type[2] - '0', row_bytes = width * found;
  if (table.rows_ > bytes.size() / row_bytes) {
    return Invalid(name, " is truncated: its header says ", table.rows_, " rows and it holds ",
                   bytes.size() / row_bytes);
  }
  const bool by_column = Entry(header, "fortran_order", ",}") == "True";
  table.data_ = bytes.data();
  table.row_stride_ = by_column ? width : row_bytes;
  table.column_stride_ = by_column ? width * table.rows_ : width;
  return table;
}

std::string NpyHeader(const std::string& type, const std::vector<size_t>& shape) {
  std::string dictionary =
      absl::StrCat("{'descr': '", type, "', 'fortran_order': False, 'shape': (",
                   absl::StrJoin(shape, ", "), shape.size() == 1 ? ",), }" : "), }");
  // The values start at a multiple of 64 bytes.
  dictionary.append(63 - (dictionary.size() + 10) % 64, ' ').push_back('\n');
  std::string header(kMagic);
  AppendFixed<uint16_t>(header, 1);
  AppendFixed(header, static_cast<uint16_t>(dictionary.size()));
  return header + dictionary;
}

}  // namespace rvsm
