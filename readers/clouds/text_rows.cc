#include "readers/clouds/text_rows.h"

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_replace.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/csv_row.h"
#include "readers/text/text_file.h"

namespace rvsm {
namespace {

std::string LooseName(std::string_view name) {
  if (name.starts_with('\'')) name.remove_prefix(1);  // It keeps a spreadsheet from computing.
  return absl::StrReplaceAll(LowerCase(name), {{"_", "-"}, {" ", "-"}, {"\"\"", "\""}});
}

class TextCloud final : public Cloud {
 public:
  TextCloud(MappedFile file, std::string name, LineReader lines, TextLayout layout,
            const MapSpec& spec)
      : Cloud(std::move(file)),
        name_(std::move(name)),
        lines_(std::move(lines)),
        layout_(std::move(layout)) {
    for (const char* none : {"ignore", "unlabelled", "unlabeled"})
      label_of_name_[none] = spec.ignored_labels.empty() ? UINT32_MAX : spec.ignored_labels[0];
    for (const bool exact : {false, true}) {
      for (const SemanticClass& one : spec.classes) {
        if (!one.labels.empty())
          label_of_name_[exact ? one.name : LooseName(one.name)] = one.labels[0];
      }
    }
  }

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (layout_.rows == count_ && !layout_.last) return false;
    RVSM_ASSIGN_OR_RETURN(const bool more, NextFields());
    if (!more && layout_.rows > count_)
      return Invalid("the file is truncated: its header says ", *layout_.rows,
                     " points and it holds ", count_);
    if (!more) return false;
    if (layout_.rows == count_++)
      return Invalid("more points follow the ", *layout_.rows, " that the header describes");
    RVSM_RETURN_IF_ERROR(FitToWidth());
    for (int axis = 0; axis < 3; ++axis) {
      const std::string_view field = fields_[layout_.columns[axis]];
      const std::optional<double> number = field.empty() ? NAN : ParseDecimal(field);
      if (!number)
        return Invalid(std::string(1, "xyz"[axis]), " is ", Quoted(field),
                       ", which is not a number");
      row[axis] = *number;
    }
    if (layout_.columns[kLabelPart] != kNoColumn && std::isfinite(row[0] + row[1] + row[2])) {
      RVSM_ASSIGN_OR_RETURN(row[kLabelPart], ParseLabel(fields_[layout_.columns[kLabelPart]]));
    }
    for (const size_t part : {kConfidencePart, kTimePart}) {
      if (layout_.columns[part] == kNoColumn) continue;
      const std::string_view field = fields_[layout_.columns[part]];
      if (!field.empty()) row[part] = ParseDecimal(field).value_or(INFINITY);
    }
    return true;
  }

  std::string Place() const override { return absl::StrCat(name_, " line ", lines_.number()); }

  absl::StatusOr<bool> NextFields() {
    for (;;) {
      RVSM_ASSIGN_OR_RETURN(const bool more, lines_.NextFilled());
      if (!more) return false;
      if (CommentOf(lines_.line()) || lines_.line() == layout_.header) continue;
      SplitDataRow(lines_.line(), layout_.separator, fields_);
      if (!std::ranges::all_of(fields_, &std::string_view::empty)) return true;
    }
  }

  absl::Status FitToWidth() {
    for (const size_t list : layout_.lists) {
      if (list >= fields_.size()) break;
      const double count = ParseDecimal(fields_[list]).value_or(-1);
      if (!(count >= 0 && count < static_cast<double>(fields_.size() - list)))
        return Invalid("a list claims ", Quoted(fields_[list]),
                       " values, which the line does not have");
      const auto first = fields_.begin() + static_cast<ptrdiff_t>(list) + 1;
      fields_.erase(first, first + static_cast<ptrdiff_t>(count));
    }
    while (fields_.size() > layout_.width && fields_.back().empty()) fields_.pop_back();
    if (fields_.size() == layout_.width) return absl::OkStatus();
    return Invalid("expected ", layout_.width, " fields, found ", fields_.size(), " in ",
                   Quoted(lines_.line()));
  }

  absl::StatusOr<double> ParseLabel(std::string_view field) const {
    const bool is_word = !field.empty() && absl::ascii_isalpha(field[0]);
    if (const std::optional<double> number = is_word ? std::nullopt : ParseDecimal(field))
      return *number;
    auto it = label_of_name_.find(absl::string_view(field.data(), field.size()));
    if (it == label_of_name_.end()) it = label_of_name_.find(LooseName(field));
    if (it != label_of_name_.end()) return it->second;
    if (field.empty() || LowerCase(field) == "nan" || field == "NA") return NAN;
    return Invalid("the label ", Quoted(field),
                   " is neither a number nor the name of one of the map's classes; write "
                   "\"unlabelled\" for none");
  }

  std::string name_;
  LineReader lines_;
  TextLayout layout_;
  absl::flat_hash_map<std::string, uint32_t> label_of_name_;
  std::vector<std::string_view> fields_;
  uint64_t count_ = 0;
};

}  // namespace

std::unique_ptr<Cloud> TextRows(MappedFile file, std::string name, LineReader lines,
                                TextLayout layout, const CloudOptions& options) {
  return std::make_unique<TextCloud>(std::move(file), std::move(name), std::move(lines),
                                     std::move(layout), options.classes);
}

std::optional<std::string_view> CommentOf(std::string_view line) {
  line = Trimmed(line);
  if (line.starts_with("\"#")) line.remove_prefix(1);  // As a spreadsheet saves it.
  if (StartsWithFailedCell(line)) return std::nullopt;
  if (line.starts_with("//")) return line.substr(2);
  if (line.starts_with('#') || line.starts_with('%')) return line.substr(1);
  return std::nullopt;
}

void SplitDataRow(std::string_view line, char separator, std::vector<std::string_view>& fields) {
  if (const size_t mark = line.find(" # "); mark != std::string_view::npos && line.find('"') > mark)
    line = line.substr(0, mark);
  SplitFields(line, separator, fields);
}

}  // namespace rvsm
