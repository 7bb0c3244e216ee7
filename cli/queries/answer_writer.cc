#include "cli/queries/answer_writer.h"

#include <numeric>

#include "absl/strings/str_format.h"
#include "cli/batches/revision_flags.h"
#include "cli/csv.h"
#include "core/spec/names.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/clouds/npy.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

std::string TimeColumn(const std::string& text) { return absl::StrFormat("%-20s  ", text); }

template <typename T>
std::string BytesOfArray(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

}  // namespace

absl::StatusOr<AnswerWriter> AnswerWriter::For(AnswerForm form, const std::string& field,
                                               MapSpec spec) {
  AnswerWriter writer;
  writer.form_ = form;
  writer.spec_ = std::move(spec);
  if (field == "classes") {
    writer.fields_ = {Detail::kProbabilities}, writer.array_ = &Answers::probabilities;
  } else if (field == "occupancy") {
    writer.fields_ = {Detail::kNone, true}, writer.array_ = &Answers::occupancy_probability;
  } else if (field == "uncertainty") {
    writer.fields_ = {Detail::kUncertainty}, writer.array_ = &Answers::uncertainty;
  } else if (field == "last-seen") {
    writer.fields_ = {Detail::kNone};
  } else {
    return Invalid("--field is classes, occupancy, uncertainty, last-seen or distance, found ",
                   Quoted(field));
  }
  if (form != AnswerForm::kNpy) writer.fields_ = kAllFields;
  writer.fields_.last_seen = writer.array_ == nullptr;
  return writer;
}

int AnswerWriter::NameWidth() const {
  size_t width = 5;
  for (const SemanticClass& one : spec_.classes) width = std::max(width, one.name.size());
  return static_cast<int>(width);
}

std::string AnswerWriter::Head(size_t points) const {
  if (form_ == AnswerForm::kNpy)
    return NpyHeader(fields_.last_seen ? "<i8" : "<f4",
                     array_ == &Answers::probabilities ? std::vector{points, spec_.classes.size()}
                                                       : std::vector{points});
  if (form_ == AnswerForm::kJson) return JsonAnswerHead(spec_);
  if (form_ == AnswerForm::kTable)
    return absl::StrFormat("%12s %12s %9s  %-8s  %s%-*s %10s %11s  %s\n", "x", "y", "z", "state",
                           fields_.last_seen ? TimeColumn("last seen") : "", NameWidth(), "class",
                           "confidence", "uncertainty", "next likeliest");
  std::string head = "x,y,z,state,occupancy,class,confidence,uncertainty";
  for (const SemanticClass& one : spec_.classes) head += "," + CsvField("p_" + one.name);
  return head + (fields_.last_seen ? ",last_seen\n" : "\n");
}

std::string AnswerWriter::Rows(std::span<const Eigen::Vector3d> points, const Answers& answers) {
  if (form_ == AnswerForm::kNpy) {
    if (fields_.last_seen) return BytesOfArray(answers.last_seen_ns);
    const std::vector<float>& values = answers.*array_;
    return BytesOfArray(values);
  }
  std::string text;
  for (size_t i = 0; i < points.size(); ++i) {
    if (form_ == AnswerForm::kJson) {
      absl::StrAppend(&text, std::exchange(started_, true) ? ",\n" : "\n",
                      JsonText(AnswerToJson(spec_, points[i], answers, i)));
    } else {
      text += form_ == AnswerForm::kCsv ? CsvRow(points[i], answers, i)
                                        : TableRow(points[i], answers, i);
    }
  }
  return text;
}

std::string JsonAnswerHead(const MapSpec& spec) {
  return "{\"map\":" + JsonText(spec.name) + ",\"points\":[";
}

std::string AnswerTail(AnswerForm form, bool stale) {
  return form == AnswerForm::kJson ? absl::StrCat("\n],\"stale\":", stale ? "true" : "false", "}\n")
                                   : "";
}

std::string AnswerWriter::TableRow(const Eigen::Vector3d& point, const Answers& answers,
                                   size_t i) const {
  std::string row = absl::StrFormat("%12.3f %12.3f %9.3f  %-8s  ", point.x(), point.y(), point.z(),
                                    StateName(answers.occupancy[i]));
  if (fields_.last_seen) row += TimeColumn(FormatDate(answers.last_seen_ns[i]));
  const uint8_t best = answers.best_class[i];
  if (best == kNoClass) return row + "(no model)\n";
  absl::StrAppendFormat(&row, "%-*s %9.1f%% %10.1f%%", NameWidth(), ClassName(spec_, best),
                        100 * answers.confidence[i], 100 * answers.uncertainty[i]);
  const float* probabilities = &answers.probabilities[i * spec_.classes.size()];
  std::vector<size_t> others(spec_.classes.size());
  std::iota(others.begin(), others.end(), 0);
  std::erase_if(others, [&](size_t k) { return k == best || probabilities[k] < 0.005F; });
  std::ranges::stable_sort(others, {}, [probabilities](size_t k) { return -probabilities[k]; });
  for (size_t n = 0; n < std::min<size_t>(others.size(), 2); ++n)
    absl::StrAppendFormat(&row, "%s %s %.1f%%", n == 0 ? " " : ",", spec_.classes[others[n]].name,
                          100 * probabilities[others[n]]);
  return row + "\n";
}

std::string AnswerWriter::CsvRow(const Eigen::Vector3d& point, const Answers& answers,
                                 size_t i) const {
  const bool known = answers.occupancy[i] != Occupancy::kUnknown;
  std::string row = absl::StrFormat("%.4f,%.4f,%.4f,%s,%s,%s,%.4f,%.4f", point.x(), point.y(),
                                    point.z(), StateName(answers.occupancy[i]),
                                    known ? absl::StrCat(answers.occupancy_probability[i]) : "",
                                    CsvField(ClassName(spec_, answers.best_class[i])),
                                    answers.confidence[i], answers.uncertainty[i]);
  for (const float probability :
       std::span(answers.probabilities).subspan(i * spec_.classes.size(), spec_.classes.size()))
    absl::StrAppendFormat(&row, ",%.4f", probability);
  if (fields_.last_seen)
    row +=
        answers.last_seen_ns[i] == kNeverSeen ? "," : "," + FormatSeconds(answers.last_seen_ns[i]);
  return row + "\n";
}

}  // namespace rvsm::cli
