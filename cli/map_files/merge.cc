#include <numbers>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/shared_flags.h"
#include "core/spec/quoted.h"
#include "readers/text/text_file.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct MergeFlags : MapFlags {
  std::string file, transform, source;
  bool align = false, add_classes = false, without_zones = false, wait = false, json = false;
};

absl::StatusOr<Eigen::Isometry3d> ParseTransform(const std::string& text) {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  if (text.empty()) return pose;
  const std::vector<double> v = ParseNumbers(text).value_or(std::vector<double>());
  if (v.size() == 4)
    return Eigen::Translation3d(v[0], v[1], v[2]) *
           Eigen::AngleAxisd(v[3] * std::numbers::pi / 180, Eigen::Vector3d::UnitZ());
  if (v.size() == 12 || (v.size() == 16 && Eigen::Vector4d(&v[12]) == Eigen::Vector4d::UnitW())) {
    pose.affine() = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>(v.data());
    return pose;
  }
  return Invalid(
      "--transform needs 12 numbers (a 3x4 matrix, row by row), 16 that end in 0,0,0,1, or "
      "X,Y,Z,DEGREES; found ",
      Quoted(text));
}

std::vector<double> RowsOf(const Eigen::Isometry3d& pose) {
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> rows = pose.affine();
  return {rows.data(), rows.data() + rows.size()};
}

void PrintMergeAsJson(const MergeFlags& flags, const MergeReport& report) {
  const std::optional<Alignment>& aligned = report.alignment;
  absl::PrintF("%s\n", JsonText({{"map", flags.map},
                                 {"source", report.source},
                                 {"map_from_file", RowsOf(report.map_from_file)},
                                 {"alignment", !aligned ? Json()
                                                        : Json{{"overlap", aligned->overlap},
                                                               {"fit", aligned->fit},
                                                               {"residual_m", aligned->residual_m},
                                                               {"offset_m", aligned->offset_m}}},
                                 {"created", report.created},
                                 {"parts", report.parts},
                                 {"new_parts", report.new_parts},
                                 {"points", report.points.accepted},
                                 {"added_classes", report.added_classes},
                                 {"missing_classes", report.missing_classes},
                                 {"added_zones", report.added_zones}}));
}

void PrintMerge(const MergeFlags& flags, const MergeReport& report) {
  if (report.created) absl::PrintF("created map %s\n", flags.map);
  if (const std::optional<Alignment>& aligned = report.alignment) {
    absl::PrintF(
        "aligned %.2f m from the guess: %.0f%% of the file overlaps the map, and %.0f%% of that "
        "fits, within %.3f m\n",
        aligned->offset_m, 100 * aligned->overlap, 100 * aligned->fit, aligned->residual_m);
    absl::PrintF(
        "map_from_file is %s\n",
        absl::StrJoin(RowsOf(report.map_from_file), ",", [](std::string* out, double number) {
          absl::StrAppendFormat(out, "%.12g", number);
        }));
  }
  if (!report.added_classes.empty())
    absl::PrintF("added the classes %s\n", absl::StrJoin(report.added_classes, ", "));
  if (!report.added_zones.empty())
    absl::PrintF("added the zones %s\n", absl::StrJoin(report.added_zones, ", "));
  if (report.new_parts > 0) {
    absl::PrintF(
        "merged %d points in %d parts; `rvsm retract --map %s --source %s --all` takes them out\n",
        report.points.accepted, report.new_parts, flags.map, report.source);
  } else {
    absl::PrintF("%s\n", report.parts == 0
                             ? "the file has no scans"
                             : "the map has the file already, as source " + report.source);
  }
}

absl::Status Merge(const MergeFlags& flags) {
  MergeOptions options{.align = flags.align,
                       .source = flags.source,
                       .add_classes = flags.add_classes,
                       .zones = !flags.without_zones};
  RVSM_ASSIGN_OR_RETURN(options.map_from_file, ParseTransform(flags.transform));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MergeReport report,
                        client.MergeMapFile(flags.map, flags.file, options));
  (flags.json ? PrintMergeAsJson : PrintMerge)(flags, report);
  if (report.points.undeclared_label > 0) {
    absl::FPrintF(stderr,
                  "warning: %d points count only as obstacles, since the map lacks the classes %s; "
                  "see --add-classes\n",
                  report.points.undeclared_label, absl::StrJoin(report.missing_classes, ", "));
  }
  return flags.wait ? client.WaitUntilTrained(flags.map) : absl::OkStatus();
}

}  // namespace

Command MergeCommand() {
  const auto flags = std::make_shared<MergeFlags>();
  return {
      "merge", "Add a map file to a map, creating it if needed",
      "rvsm merge depot.rvsm --map town --transform 120,-35,0,90 --align --wait",
      flags->With({
          {"file", &flags->file, "FILE.rvsm", "From `rvsm save`", true},
          {"--transform", &flags->transform, "NUMBERS",
           "From the file's frame to the map's: a 3x4 matrix row by row, or X,Y,Z,DEGREES about z"},
          {"--align", &flags->align, "", "That is a guess, up to 2 m and 10 degrees off"},
          {"--add-classes", &flags->add_classes, "", "Add the file's classes that the map lacks"},
          {"--without-zones", &flags->without_zones, "", "Leave out the file's zones"},
          {"--source", &flags->source, "NAME",
           "To retract it by; named after the file's contents if left out"},
          {"--wait", &flags->wait, "", "Return once it is trained"},
          {"--json", &flags->json, "", "Print JSON"},
      }),
      [flags] { return Merge(*flags); }};
}

}  // namespace rvsm::cli
