#include "readers/clouds/npy.h"

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/bytes.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

// In the header's Python dictionary, the text after `key` and its colon, up to one of `ends`.
std::string Entry(const std::string& header, const std::string& key, const char* ends) {
  const size_t at = header.rfind(key + ":");
  if (at == std::string::npos) return "";
  const size_t begin = at + key.size() + 1;
  return header.substr(begin, header.find_first_of(ends, begin) - begin);
}

// Of a Python tuple's numbers.
std::optional<std::vector<size_t>> ParseNpyShape(absl::string_view text) {
  std::vector<size_t> shape;
  for (const auto size : absl::StrSplit(text, absl::ByAnyChar("(,L)"), absl::SkipEmpty())) {
    if (!absl::SimpleAtoi(size, &shape.emplace_back()) || shape.size() > 32) return std::nullopt;
  }
  return shape;
}

// Adds a field of a type such as "<f4", and returns whether that is one.
bool AddNpyField(std::string name, absl::string_view type, absl::string_view shape,
                 NpyArray& array) {
  constexpr uint64_t kMostBytes = 1 << 24;
  BinaryField field{std::move(name), array.item_bytes};
  const std::optional<std::vector<size_t>> sizes = ParseNpyShape(shape);
  if (type.size() < 3 || !absl::SimpleAtoi(type.substr(2), &field.bytes) ||
      field.bytes > kMostBytes || !sizes)
    return false;
  field.kind = type[1] == 'b' ? 'u' : type[1] == 'M' || type[1] == 'm' ? 'i' : type[1];
  field.big_endian = type[0] == '>';
  if (field.kind == 'U') field.bytes *= 4;  // Its size is in characters.
  for (const size_t size : *sizes) {
    if (size > kMostBytes || field.count * size > kMostBytes) return false;
    field.count *= size;
  }
  array.item_bytes += field.bytes * field.count;
  array.fields.push_back(std::move(field));
  return array.item_bytes <= kMostBytes;
}

// From such as "[(x,<f4),(rgb,|u1,(3,))".
bool AddNpyFields(absl::string_view list, NpyArray& array) {
  if (!absl::StartsWith(list, "[(") || absl::StrContains(list.substr(1), '[')) return false;
  for (const absl::string_view entry : absl::StrSplit(list.substr(2), "),(")) {
    const std::vector<absl::string_view> parts = absl::StrSplit(entry, absl::MaxSplits(',', 2));
    if (parts.size() < 2 ||
        !AddNpyField(std::string(parts[0]), parts[1].substr(0, parts[1].find(')')),
                     parts.size() > 2 ? parts[2] : "", array))
      return false;
  }
  return array.item_bytes > 0;
}

}  // namespace

absl::StatusOr<NpyArray> NpyArray::Open(const std::filesystem::path& path) {
  NpyArray array;
  RVSM_ASSIGN_OR_RETURN(array.file, MappedFile::Open(path));
  const std::string name = path.string();
  if (!array.file.bytes().starts_with(kMagic))
    return Invalid(name, " is not a .npy file; write it with numpy.save");
  ByteReader in(array.file.bytes().substr(kMagic.size()));
  const int major = in.Fixed<uint16_t>() & 0xFF;
  std::string header(in.Bytes(major == 1 ? in.Fixed<uint16_t>() : in.Fixed<uint32_t>()));
  if (in.failed()) return Invalid(name, " is truncated in its header");
  const std::string_view data = in.Bytes(in.remaining());
  std::erase_if(header, [](char c) { return c == ' ' || c == '\'' || c == '"'; });
  header = absl::StrReplaceAll(
      header, {{"[ns]", ""}, {"[us]", ""}, {"[ms]", ""}, {"[s]", ""}});  // Of times.

  const bool named = Entry(header, "descr", ",}").starts_with('[');
  const std::string type = Entry(header, "descr", named ? "]" : ",}");
  if (named ? !AddNpyFields(type, array)
            : !AddNpyField("", type, "", array) || array.Reader() == nullptr)
    return Invalid(name, " holds values of type ", Quoted(type),
                   "; save a plain float32 or float64 array");
  const std::string shape = Entry(header, "shape", ")");
  const std::optional<std::vector<size_t>> sizes = ParseNpyShape(shape);
  if (!sizes) return Invalid(name, " has shape ", Quoted(shape + ")"), ", which is not a shape");
  array.shape = *sizes;
  size_t row_bytes = array.item_bytes;
  for (size_t axis = 1; axis < array.shape.size(); ++axis) {
    if (__builtin_mul_overflow(row_bytes, array.shape[axis], &row_bytes) || row_bytes == 0)
      return Invalid(name, " has shape ", array.ShapeText(), ", which cannot hold values");
  }
  const size_t rows = array.shape.empty() ? 1 : array.shape[0];
  if (rows > data.size() / row_bytes)
    return Invalid(name, " is truncated: its header says ", rows, " rows and it holds ",
                   data.size() / row_bytes);
  array.items = rows * row_bytes / array.item_bytes;
  array.by_column = Entry(header, "fortran_order", ",}") == "True";
  array.data = data.data();
  return array;
}

NumberReader NpyArray::Reader() const {
  if (fields.size() != 1 || !fields[0].name.empty() || fields[0].count != 1) return nullptr;
  return ReaderOfNumbers(fields[0].kind, fields[0].bytes, fields[0].big_endian);
}

std::string NpyArray::ShapeText() const {
  return absl::StrCat("\"(", absl::StrJoin(shape, ","), shape.size() == 1 ? ",)\"" : ")\"");
}

absl::StatusOr<NpyTable> NpyTable::Open(const std::filesystem::path& path,
                                        const std::vector<std::string>& columns) {
  RVSM_ASSIGN_OR_RETURN(const NpyArray array, NpyArray::Open(path));
  if (array.Reader() == nullptr)
    return Invalid(path.string(), " has named fields; save a plain float32 or float64 array");
  if (array.shape.size() != 2 || array.shape[1] != columns.size())
    return Invalid(path.string(), " has shape ", array.ShapeText(), "; expected N x ",
                   columns.size(), " (", absl::StrJoin(columns, ", "), ")");
  NpyTable table;
  table.file_ = array.file, table.data_ = array.data, table.read_ = array.Reader();
  table.rows_ = array.shape[0];
  table.row_stride_ = array.item_bytes * (array.by_column ? 1 : columns.size());
  table.column_stride_ = array.item_bytes * (array.by_column ? table.rows_ : 1);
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
