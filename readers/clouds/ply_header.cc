#include "readers/clouds/ply_header.h"

#include "absl/strings/numbers.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/csv_row.h"

namespace rvsm {
namespace {

constexpr uint64_t kMaxPlyHeaderLines = 100'000;

struct PlyType {
  const char *name, *other_name;
  char kind;
  uint64_t bytes;
};

constexpr PlyType kPlyTypes[] = {
    {"char", "int8", 'i', 1},     {"uchar", "uint8", 'u', 1},   {"short", "int16", 'i', 2},
    {"ushort", "uint16", 'u', 2}, {"int", "int32", 'i', 4},     {"uint", "uint32", 'u', 4},
    {"int64", "int64", 'i', 8},   {"uint64", "uint64", 'u', 8}, {"half", "float16", 'f', 2},
    {"float", "float32", 'f', 4}, {"double", "float64", 'f', 8}};

absl::StatusOr<PlyType> ParsePlyType(const std::string& word) {
  for (const PlyType& type : kPlyTypes) {
    if (LowerCase(word) == type.name || LowerCase(word) == type.other_name) return type;
  }
  return Invalid(Quoted(word), " is not a PLY type, such as float or uchar");
}

absl::Status AddPlyProperty(const std::vector<std::string>& words, PlyElement& element) {
  const bool is_list = words.size() > 1 && LowerCase(words[1]) == "list";
  const size_t name_at = is_list ? 4 : 2;
  if (words.size() <= name_at)
    return Invalid("expected \"property TYPE NAME\" or \"property list TYPE TYPE NAME\"");
  RVSM_ASSIGN_OR_RETURN(const PlyType type, ParsePlyType(words[is_list ? 2 : 1]));
  if (is_list) {
    if (type.kind == 'f') return Invalid("a list's length must be an integer");
    RVSM_ASSIGN_OR_RETURN(const PlyType item, ParsePlyType(words[3]));
    element.lists.emplace_back(element.fields.size(), item.bytes);
  }
  std::string name = words[name_at];
  for (const std::string& word : std::span(words).subspan(name_at + 1)) name += " " + word;
  element.fields.push_back({name, element.least_bytes, type.kind, type.bytes, is_list ? 0U : 1U});
  element.least_bytes += type.bytes;
  return absl::OkStatus();
}

absl::Status AddPlyLine(const std::vector<std::string>& words, PlyHeader& header) {
  const std::string key = LowerCase(words[0]), value = words.size() > 1 ? LowerCase(words[1]) : "";
  if (key == "format") {
    if (value == "ascii") header.format = PlyHeader::Format::kAscii;
    if (value == "binary_little_endian") header.format = PlyHeader::Format::kLittleEndian;
    if (value == "binary_big_endian") header.format = PlyHeader::Format::kBigEndian;
    if (header.format == PlyHeader::Format::kUnknown)
      return Invalid("the format is ", Quoted(value),
                     "; expected ascii, binary_little_endian or binary_big_endian");
  } else if (key == "element") {
    PlyElement& element = header.elements.emplace_back(PlyElement{value});
    if (words.size() != 3 || !absl::SimpleAtoi(words[2], &element.count))
      return Invalid("expected \"element NAME COUNT\"");
  } else if (key == "property") {
    if (header.elements.empty()) return Invalid("a property comes before any element");
    return AddPlyProperty(words, header.elements.back());
  } else if (!key.starts_with("comment") && key != "obj_info" && !key.starts_with('#')) {
    return Invalid("expected format, element, property, comment or end_header, found ",
                   Quoted(words[0]));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<PlyHeader> ReadPlyHeader(LineReader& lines) {
  RVSM_ASSIGN_OR_RETURN(const bool any, lines.NextFilled());
  if (!any || LowerCase(Trimmed(lines.line())) != "ply")
    return Invalid("a PLY file starts with \"ply\"");
  for (PlyHeader header;;) {
    RVSM_ASSIGN_OR_RETURN(const bool more, lines.NextFilled());
    if (!more || lines.number() > kMaxPlyHeaderLines)
      return Invalid("the header has no end_header");
    const std::vector<std::string> words = SplitRow(lines.line(), ' ');
    if (LowerCase(words[0]) == "end_header") {
      if (header.format == PlyHeader::Format::kUnknown)
        return Invalid("the header has no format line");
      return header;
    }
    RVSM_RETURN_IF_ERROR(AddPlyLine(words, header));
  }
}

}  // namespace rvsm
