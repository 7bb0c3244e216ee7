#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/clouds/ply_header.h"
#include "readers/clouds/text_rows.h"

namespace rvsm {
namespace {

// Takes a record off `data`, and copies it to `fixed` without its lists' items.
absl::Status TakePlyRecord(const PlyElement& element, bool big_endian, std::string_view& data,
                           std::string& fixed) {
  const auto truncated = [&element] {
    return Invalid("the file is truncated within its ", element.count, " of element ",
                   Quoted(element.name));
  };
  const auto copy_up_to = [&](uint64_t end) {
    const uint64_t bytes = end - fixed.size();
    if (bytes > data.size()) return false;
    fixed.append(data.substr(0, bytes));
    data.remove_prefix(bytes);
    return true;
  };
  fixed.clear();
  for (const auto& [index, item_bytes] : element.lists) {
    const BinaryField& list = element.fields[index];
    if (!copy_up_to(list.offset + list.bytes)) return truncated();
    const double bytes = static_cast<double>(item_bytes) *
                         ReaderOfNumbers(list.kind, list.bytes, big_endian)(&fixed[list.offset]);
    if (bytes < 0 || bytes > static_cast<double>(data.size())) return truncated();
    data.remove_prefix(static_cast<size_t>(bytes));
  }
  return copy_up_to(element.least_bytes) ? absl::OkStatus() : truncated();
}

// Vertices whose size varies.
class PlyListCloud final : public Cloud {
 public:
  PlyListCloud(MappedFile file, std::string name, PlyElement vertex, bool big_endian,
               std::string_view data, std::vector<ChosenField> fields)
      : Cloud(std::move(file)),
        name_(std::move(name)),
        vertex_(std::move(vertex)),
        big_endian_(big_endian),
        data_(data),
        fields_(std::move(fields)) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (count_ == vertex_.count) return false;
    ++count_;
    offset_ = data_.data() - file().bytes().data();
    RVSM_RETURN_IF_ERROR(TakePlyRecord(vertex_, big_endian_, data_, record_));
    for (const ChosenField& field : fields_) row[field.part] = field.read(&record_[field.offset]);
    return true;
  }
  std::string Place() const override {
    return absl::StrCat(name_, " point ", count_, " at byte ", offset_);
  }

  std::string name_;
  PlyElement vertex_;
  bool big_endian_;
  std::string_view data_;
  std::vector<ChosenField> fields_;
  std::string record_;
  uint64_t count_ = 0, offset_ = 0;
};

absl::Status SkipBinaryElement(const PlyElement& element, bool big_endian, std::string_view& data) {
  if (element.fields.empty()) return absl::OkStatus();
  std::string record;
  for (uint64_t i = 0; i < element.count; ++i)
    RVSM_RETURN_IF_ERROR(TakePlyRecord(element, big_endian, data, record));
  return absl::OkStatus();
}

absl::Status SkipTextElement(const PlyElement& element, LineReader& lines) {
  for (uint64_t i = 0; i < element.count && !element.fields.empty(); ++i) {
    RVSM_ASSIGN_OR_RETURN(const bool more, lines.NextFilled());
    if (!more)
      return Invalid("the file is truncated within its ", element.count, " of element ",
                     Quoted(element.name));
  }
  return absl::OkStatus();
}

}  // namespace

CloudOrError OpenPly(const MappedFile& file, const std::string& name, const CloudOptions& options) {
  LineReader lines(file.bytes());
  const absl::StatusOr<PlyHeader> header = ReadPlyHeader(lines);
  RVSM_RETURN_IF_ERROR(Within(header.status(), name, " line ", lines.number()));
  const auto vertex = std::ranges::find(header->elements, "vertex", &PlyElement::name);
  if (vertex == header->elements.end()) return Invalid(name, " has no element \"vertex\"");
  const std::span earlier(header->elements.begin(), vertex);
  const bool last = std::all_of(vertex + 1, header->elements.end(),
                                [](const PlyElement& later) { return later.count == 0; });
  const bool big_endian = header->format == PlyHeader::Format::kBigEndian;
  absl::StatusOr<std::vector<ChosenField>> fields =
      ChooseFields(vertex->fields, big_endian, options);
  RVSM_RETURN_IF_ERROR(Within(fields.status(), name));

  if (header->format == PlyHeader::Format::kAscii) {
    for (const PlyElement& element : earlier) {
      const absl::Status skipped = SkipTextElement(element, lines);
      RVSM_RETURN_IF_ERROR(Within(skipped, name, " line ", lines.number()));
    }
    TextLayout layout{.width = vertex->fields.size(), .rows = vertex->count, .last = last};
    for (const ChosenField& field : *fields)
      layout.columns[field.part] =
          std::ranges::find(vertex->fields, field.offset, &BinaryField::offset) -
          vertex->fields.begin();
    for (const auto& list : vertex->lists) layout.lists.push_back(list.first);
    return TextRows(file, name, lines, layout, options);
  }

  std::string_view data = file.bytes().substr(lines.data_offset());
  absl::Status status;
  for (const PlyElement& element : earlier) {
    if (status.ok()) status = SkipBinaryElement(element, big_endian, data);
  }
  status.Update(
      CheckRecordCount(data, vertex->count, vertex->least_bytes, last && vertex->lists.empty()));
  RVSM_RETURN_IF_ERROR(Within(status, name, " byte ", data.data() - file.bytes().data()));
  if (!vertex->lists.empty())
    return std::make_unique<PlyListCloud>(file, name, *vertex, big_endian, data,
                                          *std::move(fields));
  return BinaryRows(file, name, {data.data(), vertex->count, 1, vertex->least_bytes},
                    *std::move(fields));
}

}  // namespace rvsm
