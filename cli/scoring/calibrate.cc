#include <random>

#include "absl/strings/str_format.h"
#include "cli/queries/queried_map.h"
#include "cli/scoring/true_points.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

constexpr size_t kMostSampledValues = 4'000'000;  // Points times classes.

struct CalibrateFlags : MapFlags {
  RecordingFlags input;
  bool dry_run = false, remove = false, json = false;
};

absl::StatusOr<TruePoints> SampleTruth(const RecordingFlags& input, const MapSpec& spec) {
  const size_t most = kMostSampledValues / spec.classes.size();
  TruePoints sample;
  std::mt19937_64 random;
  size_t seen = 0;
  RVSM_RETURN_IF_ERROR(ForEachTrueScan(input, spec, 1, [&](const TruePoints& scan) {
    for (size_t i = 0; i < scan.classes.size(); ++i) {
      if (++seen <= most) {
        sample.places.push_back(scan.places[i]), sample.classes.push_back(scan.classes[i]);
      } else if (const size_t at = random() % seen; at < most) {
        sample.places[at] = scan.places[i], sample.classes[at] = scan.classes[i];
      }
    }
    return absl::OkStatus();
  }));
  if (seen == 0) return Invalid(input.path, " has no point with a label of the map's classes");
  return sample;
}

void PrintFit(const CalibrateFlags& flags, const CalibrationFit& fit) {
  if (flags.json) {
    absl::PrintF("%s\n", JsonText({{"map", flags.map},
                                   {"calibration", ToJson(fit.calibration)},
                                   {"points", fit.points},
                                   {"accuracy", 100 * fit.accuracy},
                                   {"ece_before", 100 * fit.error_before},
                                   {"ece_after", 100 * fit.error_after},
                                   {"miou_gain", 100 * fit.miou_gain},
                                   {"stored", !flags.dry_run}}));
    return;
  }
  absl::PrintF("the map is right at %.1f%% of %d points\n", 100 * fit.accuracy, fit.points);
  absl::PrintF("temperature %.2f, doubt %.1f%%\n", fit.calibration.temperature,
               100 * fit.calibration.doubt);
  absl::PrintF("%s confusion matrix: it gives %+.1f mIoU by cross-validation\n",
               fit.calibration.confusion.empty() ? "no" : "with a", 100 * fit.miou_gain);
  absl::PrintF("calibration error at these points: %.1f%% before, %.1f%% after\n",
               100 * fit.error_before, 100 * fit.error_after);
  if (!flags.dry_run) absl::PrintF("stored it with map %s\n", flags.map);
}

absl::Status RunCalibrate(const CalibrateFlags& flags) {
  if (flags.remove != flags.input.path.empty() || (flags.remove && flags.dry_run))
    return Invalid("give the path of scans with true labels, or else only --remove");
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  if (flags.remove) {
    RVSM_RETURN_IF_ERROR(client.SetCalibration(flags.map, {}));
    absl::PrintF("map %s has no calibration now\n", flags.map);
    return absl::OkStatus();
  }
  RVSM_ASSIGN_OR_RETURN(QueriedMap map, QueriedMap::OnServer(client, flags.map));
  RVSM_ASSIGN_OR_RETURN(const TruePoints truth, SampleTruth(flags.input, map.info().spec));
  RVSM_RETURN_IF_ERROR(map.WaitUntilTrained());
  RVSM_ASSIGN_OR_RETURN(
      const Answers answers,
      map.Query(truth.places, {.detail = Detail::kProbabilities, .uncalibrated = true}));
  RVSM_ASSIGN_OR_RETURN(const CalibrationFit fit,
                        FitCalibration({{truth.places[0].data(), 3 * truth.places.size()},
                                        truth.classes,
                                        answers.probabilities,
                                        map.info().spec.tile_size_m}));
  if (!flags.dry_run) RVSM_RETURN_IF_ERROR(client.SetCalibration(flags.map, fit.calibration));
  PrintFit(flags, fit);
  return absl::OkStatus();
}

}  // namespace

Command CalibrateCommand() {
  const auto flags = std::make_shared<CalibrateFlags>();
  std::vector<Flag> own = flags->input.With(
      "Scans that the map has, with their true labels",
      {
          {"--dry-run", &flags->dry_run, "", "Fit it, but do not store it"},
          {"--remove", &flags->remove, "", "Remove the map's calibration instead"},
          {"--json", &flags->json, "", "Print JSON"},
      });
  own[0].unless = "--remove";
  return {"calibrate", "Correct a map's probabilities, from a few scans with true labels",
          "rvsm calibrate sequences/00 --map town", flags->With(std::move(own)),
          [flags] { return RunCalibrate(*flags); }};
}

}  // namespace rvsm::cli
