#include "readers/clouds/binary_rows.h"

#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

class RecordCloud final : public Cloud {
 public:
  RecordCloud(MappedFile file, std::string name, const RecordGrid& grid,
              std::vector<ChosenField> fields)
      : Cloud(std::move(file)), name_(std::move(name)), grid_(grid), fields_(std::move(fields)) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (column_ == grid_.width) column_ = 0, ++row_;
    if (row_ >= grid_.height || grid_.width == 0) return false;
    record_ = grid_.data + row_ * grid_.row_step + column_++ * grid_.point_step;
    for (const ChosenField& field : fields_) row[field.part] = field.read(record_ + field.offset);
    return true;
  }

  std::string Place() const override {
    std::string place = absl::StrCat(name_, " point ", row_ * grid_.width + column_);
    if (!file().bytes().empty())
      absl::StrAppend(&place, " at byte ", record_ - file().bytes().data());
    return place;
  }

  std::string name_;
  RecordGrid grid_;
  std::vector<ChosenField> fields_;
  uint64_t row_ = 0, column_ = 0;
  const char* record_ = nullptr;
};

}  // namespace

absl::StatusOr<std::vector<ChosenField>> ChooseFields(const std::vector<BinaryField>& fields,
                                                      bool big_endian,
                                                      const CloudOptions& options) {
  std::vector<std::string> names;
  for (const BinaryField& field : fields) names.push_back(field.name);
  RVSM_ASSIGN_OR_RETURN(const Columns columns, FindColumns(names, options));
  return ChooseFields(fields, big_endian, columns);
}

absl::StatusOr<std::vector<ChosenField>> ChooseFields(const std::vector<BinaryField>& fields,
                                                      bool big_endian, const Columns& columns) {
  std::vector<ChosenField> chosen;
  for (size_t part = 0; part < kPointParts; ++part) {
    if (columns[part] == kNoColumn) continue;
    const BinaryField& field = fields[columns[part]];
    const NumberReader read =
        ReaderOfNumbers(field.kind, field.bytes, big_endian || field.big_endian);
    if (field.count == 1 && read != nullptr) {
      chosen.push_back({part, field.offset, field.bytes, read});
    } else if (part <= kLabelPart) {
      return Invalid("field ", Quoted(field.name),
                     " must be one integer of 1, 2, 4 or 8 bytes, or one float of 2, 4 or 8");
    }
  }
  return chosen;
}

std::unique_ptr<Cloud> BinaryRows(MappedFile file, std::string name, const RecordGrid& grid,
                                  std::vector<ChosenField> fields) {
  return std::make_unique<RecordCloud>(std::move(file), std::move(name), grid, std::move(fields));
}

absl::Status CheckRecordCount(std::string_view data, uint64_t count, uint64_t record_bytes,
                              bool last) {
  if (count > data.size() / record_bytes)
    return Invalid("the file is truncated: its header says ", count, " points and it holds ",
                   data.size() / record_bytes);
  // PCL fills a file up to a whole page with zeros, and editors add a line end.
  const std::string_view rest = data.substr(count * record_bytes);
  if (last && rest.find_first_not_of(std::string_view("\0\r\n \x1A", 5)) != std::string_view::npos)
    return Invalid(
        rest.size(), " bytes follow the ", count,
        " points that the header describes; either it is wrong, or the file was copied as text");
  return absl::OkStatus();
}

}  // namespace rvsm
