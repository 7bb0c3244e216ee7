#include "absl/strings/str_format.h"
#include "cli/queries/queried_map.h"
#include "cli/scoring/score_picture.h"
#include "cli/scoring/true_points.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct EvalFlags : QueriedMapFlags {
  RecordingFlags input;
  int stride = 1, min_points = 500;
  std::string out;
  bool uncalibrated = false, json = false;
};

absl::StatusOr<Score> Evaluate(const QueriedMap& map, const EvalFlags& flags) {
  const size_t classes = map.info().spec.classes.size();
  Scorer scorer(classes);
  RVSM_RETURN_IF_ERROR(
      ForEachTrueScan(flags.input, map.info().spec, flags.stride, [&](const TruePoints& scan) {
        RVSM_ASSIGN_OR_RETURN(const Answers answers,
                              map.Query(scan.places, {.detail = Detail::kProbabilities,
                                                      .uncalibrated = flags.uncalibrated}));
        for (size_t i = 0; i < scan.classes.size(); ++i)
          scorer.Add(scan.classes[i],
                     std::span(answers.probabilities).subspan(i * classes, classes));
        return absl::OkStatus();
      }));
  return scorer.Result(flags.min_points);
}

double Percent(double fraction) { return std::round(fraction * 1e4) / 100; }

void PrintJson(const MapSpec& spec, const Score& score) {
  const auto figures = [](const ClassScore& one, const char* iou_key) {
    return Json{{"points", one.points},
                {iou_key, Percent(one.iou)},
                {"recall", Percent(one.recall)},
                {"auc", Percent(one.auc)},
                {"sensitivity", Percent(one.sensitivity)}};
  };
  Json json = figures(score.mean, "miou");
  json["accuracy"] = Percent(score.accuracy);
  json["ece"] = Percent(score.calibration_error);
  json["known"] = Percent(score.known);
  for (size_t k = 0; k < spec.classes.size(); ++k) {
    if (score.classes[k].points > 0)
      json["classes"][spec.classes[k].name] = figures(score.classes[k], "iou");
    json["confusion"].push_back(score.classes[k].taken_for);
  }
  for (const ConfidenceBin& bin : score.reliability)
    json["reliability"].push_back({{"points", bin.points},
                                   {"confidence", Percent(bin.confidence)},
                                   {"accuracy", Percent(bin.accuracy)}});
  absl::PrintF("%s\n", json.dump());
}

void PrintTable(const MapSpec& spec, const Score& score, uint64_t min_points) {
  const auto row = [min_points](const std::string& name, const ClassScore& one) {
    absl::PrintF("%-20s %10d %7.2f %7.2f %7.2f %12.2f%s\n", name, one.points, 100 * one.iou,
                 100 * one.recall, 100 * one.auc, 100 * one.sensitivity,
                 one.points < min_points ? "  (too few points for the mean)" : "");
  };
  absl::PrintF("%-20s %10s %7s %7s %7s %12s\n", "class", "points", "IoU", "recall", "AUC",
               "sensitivity");
  for (size_t k = 0; k < spec.classes.size(); ++k) {
    if (score.classes[k].points > 0) row(spec.classes[k].name, score.classes[k]);
  }
  row("mean", score.mean);
  absl::PrintF("\naccuracy %.2f%%, calibration error %.2f%%, known %.2f%%\n", 100 * score.accuracy,
               100 * score.calibration_error, 100 * score.known);
}

absl::Status Eval(const EvalFlags& flags) {
  if (flags.stride < 1 || flags.min_points < 1)
    return Invalid("--stride and --min-points must be at least 1");
  if (!flags.out.empty() && !flags.out.ends_with(".png")) return Invalid("--out must end in .png");
  RVSM_ASSIGN_OR_RETURN(QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  RVSM_RETURN_IF_ERROR(map.WaitUntilTrained());
  RVSM_ASSIGN_OR_RETURN(const Score score, Evaluate(map, flags));
  const uint64_t least = flags.min_points;
  if (std::ranges::none_of(score.classes,
                           [least](const ClassScore& one) { return one.points >= least; })) {
    return Invalid("no class of the map has ", least, " points in ", flags.input.path,
                   "; check its labels or lower --min-points");
  }
  if (!flags.out.empty()) RVSM_RETURN_IF_ERROR(WritePng(flags.out, DrawScore(info.spec, score)));
  flags.json ? PrintJson(info.spec, score) : PrintTable(info.spec, score, least);
  return absl::OkStatus();
}

}  // namespace

Command EvalCommand() {
  const auto flags = std::make_shared<EvalFlags>();
  return {
      "eval", "Score a map against scans with true labels, in percent",
      "rvsm eval sequences/00 --map town --stride 3",
      flags->With(flags->input.With(
          "Anything that ingest reads",
          {
              {"--stride", &flags->stride, "N", "Score every Nth point"},
              {"--min-points", &flags->min_points, "N", "Rarer classes are left out of the means"},
              {"--out", &flags->out, "OUT.png",
               "Draw a reliability diagram and a confusion matrix"},
              {"--uncalibrated", &flags->uncalibrated, "", "Score it without its calibration"},
              {"--json", &flags->json, "", "Print JSON"},
          })),
      [flags] { return Eval(*flags); }};
}

}  // namespace rvsm::cli
