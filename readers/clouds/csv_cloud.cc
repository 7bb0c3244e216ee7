// Works out the layout of CSV or XYZ text from its first lines.
#include "absl/strings/match.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/clouds/text_rows.h"
#include "readers/text/csv_row.h"
#include "readers/text/text_file.h"

namespace rvsm {
namespace {

constexpr int kMostTitleLines = 100;

struct CsvHeader {
  std::vector<std::string> names;
  char separator = ',';
  std::string line;
  bool commented = false;
};

// A line that names x, y and z, or at least a label among other columns.
std::optional<CsvHeader> AsHeader(const LineReader& lines) {
  const std::optional<std::string_view> comment = CommentOf(lines.line());
  for (const char separator : kSeparators) {
    std::vector<std::string> names = SplitRow(comment.value_or(lines.line()), separator);
    const bool names_label = !comment && separator != ' ' && names.size() >= 4 &&
                             std::ranges::any_of(names, IsLabelName);
    if (!names_label && !NamesCoordinates(names)) continue;
    while (names.back().empty()) names.pop_back();
    return CsvHeader{std::move(names), separator, std::string(lines.line()), comment.has_value()};
  }
  return std::nullopt;
}

// The first separator under which the line has numbers for its coordinates.
std::optional<TextLayout> AsData(std::string_view line, const Columns& columns,
                                 std::optional<size_t> width) {
  std::vector<std::string_view> fields;
  for (const char separator : kSeparators) {
    SplitDataRow(line, separator, fields);
    while (fields.size() > width.value_or(3) && fields.back().empty()) fields.pop_back();
    const auto is_number = [&](size_t column) {
      return column < fields.size() && ParseDecimal(fields[column]);
    };
    if (width.value_or(fields.size()) == fields.size() &&
        std::all_of(columns.begin(), columns.begin() + 3, is_number))
      return TextLayout{separator, fields.size(), columns};
  }
  return std::nullopt;
}

// A line that starts like a number is a point, however broken, unless it is a count or a date.
bool MayBeTitle(std::string_view line) {
  if (StartsWithFailedCell(line)) return false;
  line = line.substr(std::min(line.size(), line.find_first_not_of(" \t\"+-.")));
  const std::string first(line.substr(0, line.find_first_of(";\t,| \"")));
  return !ParseDecimal(first) ||
         line.find_first_of("0123456789", first.size()) == std::string_view::npos;
}

class CsvSniffer {
 public:
  CsvSniffer(const std::string& name, const CloudOptions& options)
      : name_(name), options_(options) {}

  // Gives nothing for a line before the points.
  absl::StatusOr<std::optional<TextLayout>> Take(const LineReader& lines) {
    const std::string_view line = lines.line();
    if (line.find_first_not_of(";\t,| \"") == std::string_view::npos) return std::nullopt;
    if (std::optional<CsvHeader> header = AsHeader(lines)) {
      if (!header->commented || !header_ || header_->commented) header_ = std::move(header);
      return std::nullopt;
    }
    if (CommentOf(line)) return std::nullopt;
    if (header_) {
      RVSM_ASSIGN_OR_RETURN(std::optional<TextLayout> layout, UnderHeader(line));
      if (layout) return layout;
    }
    if (std::optional<TextLayout> layout = AsData(line, kFirstThreeColumns, std::nullopt)) {
      RVSM_RETURN_IF_ERROR(CheckTitleIsNoHeader(*layout));
      RVSM_ASSIGN_OR_RETURN(layout->columns, FindUnnamedColumns(layout->width, options_));
      return layout;
    }
    title_ = line;
    if (!MayBeTitle(line) || ++titles_ > kMostTitleLines)
      return Invalid("expected x, y and z as numbers, or a header that names them, found ",
                     Quoted(line));
    if (std::ranges::count_if(line, absl::ascii_isdigit) * 3 > std::ssize(line) && line.size() > 12)
      options_.warn(
          absl::StrCat(name_, " line ", lines.number(), " is taken for a title: ", Quoted(line)));
    return std::nullopt;
  }

 private:
  // Its columns could be in any order, or in any unit. With spaces between, it may be a sentence.
  absl::Status CheckTitleIsNoHeader(const TextLayout& layout) const {
    const std::vector<std::string> names = SplitRow(title_, layout.separator);
    if (header_ || names.size() != layout.width || std::ranges::any_of(names, &std::string::empty))
      return absl::OkStatus();
    if (layout.separator != ' ')
      return Within(FindColumns(names, options_).status(), "the header above");
    options_.warn(
        absl::StrCat(name_, ": ", Quoted(title_),
                     " is taken for a title, and the first three columns for x, y and z"));
    return absl::OkStatus();
  }

  absl::StatusOr<std::optional<TextLayout>> UnderHeader(std::string_view line) const {
    const size_t width = header_->names.size();
    const absl::StatusOr<Columns> columns = FindColumns(header_->names, options_);
    // A comment or a sentence that speaks of x, y and z is a header only if the rows fit it.
    const bool may_be_prose = header_->commented || header_->separator == ' ';
    RVSM_ASSIGN_OR_RETURN(const Columns axes,
                          columns.ok() || !may_be_prose
                              ? columns
                              : FindColumns(header_->names, CloudOptions::OnlyCoordinates()));
    std::optional<TextLayout> layout = AsData(line, axes, width);
    if (!layout) {
      const bool is_units = line.find_first_of("0123456789") == std::string_view::npos &&
                            !absl::StrContains(LowerCase(line), "nan");
      if (is_units || (may_be_prose && (header_->commented || axes[0] > 0) &&
                       AsData(line, kFirstThreeColumns, std::nullopt)))
        return std::nullopt;
      if (header_->commented && MayBeTitle(line)) return std::nullopt;
      layout = {header_->separator, width};  // Reading the row will say what is wrong with it.
    }
    RVSM_ASSIGN_OR_RETURN(layout->columns, columns);
    layout->header = header_->line;
    return layout;
  }

  const std::string& name_;
  const CloudOptions& options_;
  std::optional<CsvHeader> header_;
  std::string title_;  // The last.
  int titles_ = 0;
};

}  // namespace

CloudOrError OpenCsv(const MappedFile& file, const std::string& name, const CloudOptions& options) {
  CsvSniffer sniffer(name, options);
  for (LineReader lines(file.bytes());;) {
    const LineReader before = lines;
    const absl::StatusOr<bool> more = lines.NextFilled();
    RVSM_RETURN_IF_ERROR(
        Within(more.status(), name, " is not PLY, PCD, .npy or CSV; line ", lines.number()));
    if (!*more) return Invalid(name, " holds no points");
    absl::StatusOr<std::optional<TextLayout>> layout = sniffer.Take(lines);
    RVSM_RETURN_IF_ERROR(Within(layout.status(), name, " line ", lines.number()));
    if (*layout) return TextRows(file, name, before, **std::move(layout), options);
  }
}

}  // namespace rvsm
