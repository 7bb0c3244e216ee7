#include <numeric>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "core/query/scorer.h"
#include "core/spec/label_table.h"
#include "tests/support/memory_map.h"

namespace rvsm::bench {
namespace {

// Every third labelled point of some scans, in the map frame.
struct Probes {
  Probes(const MapSpec& spec, const std::vector<sim::Scan>& scans) : classes(spec.classes.size()) {
    const LabelTable labels(spec);
    for (const sim::Scan& scan : scans) {
      for (size_t i = 0; i < scan.points.size(); i += 3) {
        if (labels[scan.truth[i]] >= classes) continue;
        points.emplace_back(scan.map_from_sensor * scan.points[i].cast<double>());
        truth.push_back(labels[scan.truth[i]]);
      }
    }
  }

  Score ScoreOf(const MemoryMap& map) const {
    const Answers answers = map.Query(points, {Detail::kProbabilities});
    Scorer scorer(classes);
    for (size_t i = 0; i < truth.size(); ++i)
      scorer.Add(truth[i], std::span(answers.probabilities).subspan(i * classes, classes));
    return scorer.Result();
  }

  // The share of errors left after removing the most uncertain 0%, 10%, ... 90% of the points.
  Eigen::ArrayXd ErrorsByUncertainty(const MemoryMap& map) const {
    const Answers answers = map.Query(points, {Detail::kUncertainty});
    std::vector<size_t> order(points.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](size_t a, size_t b) { return answers.uncertainty[a] < answers.uncertainty[b]; });
    Eigen::ArrayXd errors(10);
    for (int removed = 0; removed < 10; ++removed) {
      const auto kept = std::span(order).first(order.size() * (10 - removed) / 10);
      const auto wrong =
          std::ranges::count_if(kept, [&](size_t i) { return answers.best_class[i] != truth[i]; });
      errors[removed] = static_cast<double>(wrong) / static_cast<double>(kept.size());
    }
    return errors;
  }

  size_t classes;
  std::vector<Eigen::Vector3d> points;
  std::vector<uint8_t> truth;
};

// The shares of static points that read occupied and free, and of their rays' midpoints that read
// free, when the even scans are mapped and the odd ones asked.
Eigen::Array3d OccupancyShares(const MapSpec& spec, const std::vector<sim::Scan>& scans) {
  constexpr uint32_t kFirstMovingLabel = 252;
  const LabelTable labels(spec);
  MemoryMap map(spec);
  std::vector<Eigen::Vector3d> ends, midpoints;
  for (size_t n = 0; n < scans.size(); ++n) {
    const sim::Scan& scan = scans[n];
    if (n % 2 == 0) map.Add(scan.ToBatch(static_cast<int64_t>(n)));
    for (size_t i = 0; n % 2 == 1 && i < scan.points.size(); i += 3) {
      if (labels[scan.truth[i]] >= spec.classes.size() || scan.truth[i] >= kFirstMovingLabel ||
          scan.points[i].norm() > 30)
        continue;
      ends.emplace_back(scan.map_from_sensor * scan.points[i].cast<double>());
      midpoints.emplace_back(scan.map_from_sensor * (scan.points[i].cast<double>() / 2));
    }
  }
  const auto share = [&map](const std::vector<Eigen::Vector3d>& points, Occupancy state) {
    return static_cast<double>(
               std::ranges::count(map.Query(points, {Detail::kNone, true}).occupancy, state)) /
           static_cast<double>(points.size());
  };
  return {share(ends, Occupancy::kOccupied), share(ends, Occupancy::kFree),
          share(midpoints, Occupancy::kFree)};
}

}  // namespace

void Quality(const std::vector<std::filesystem::path>& sequences) {
  const MapSpec spec = PresetSpec("semantic-kitti").value_or(MapSpec());
  const double percent = 100.0 / static_cast<double>(sequences.size());
  double stored = 0, exact = 0;
  Eigen::ArrayXd errors = Eigen::ArrayXd::Zero(10);
  Eigen::Array3d occupancy = Eigen::Array3d::Zero();
  for (const std::filesystem::path& sequence : sequences) {
    const std::vector<sim::Scan> scans = ReadSequence(sequence);
    const Probes probes(spec, scans);
    MemoryMap map(spec);
    for (size_t n = 0; n < scans.size(); ++n) map.Add(scans[n].ToBatch(static_cast<int64_t>(n)));
    map.TrainAll(/*quantised=*/false);
    exact += percent * probes.ScoreOf(map).mean.iou;
    map.TrainAll();
    stored += percent * probes.ScoreOf(map).mean.iou;
    errors += percent * probes.ErrorsByUncertainty(map);
    occupancy += percent * OccupancyShares(spec, scans);
  }
  absl::PrintF("\nQuality, mean of %d sequences, in percent\n", sequences.size());
  absl::PrintF("  mIoU as stored %.3f, before quantising %.3f\n", stored, exact);
  absl::PrintF("  error without the most uncertain 0%%, 10%%, ... 90%%:");
  for (const double error : errors) absl::PrintF(" %.2f", error);
  absl::PrintF("\n  static points occupied %.2f, free %.2f; ray midpoints free %.2f\n",
               occupancy[0], occupancy[1], occupancy[2]);
}

void SoftEvidence(int columns) {
  const MapSpec spec = sim::StreetSpec("street");
  const sim::Scene street = sim::Street(-100, 200);
  std::vector<sim::Scan> scans(20);
  for (int n = 0; n < 20; ++n)
    scans[n] = sim::ScanScene(street, 4 * n, -0.8, n, {.columns = columns});
  const Probes probes(spec, scans);
  absl::PrintF("\nSoft evidence on the simulated street, %d points a scan, in percent\n",
               scans[0].points.size());
  for (const std::string kind : {"labels", "confidences", "probabilities"}) {
    MemoryMap map(spec);
    for (int n = 0; n < 20; ++n) {
      Batch batch = scans[n].ToBatch(n);
      const std::vector<float> probabilities = scans[n].Probabilities();
      if (kind == "confidences") batch.confidences = scans[n].confidences;
      if (kind == "probabilities") batch.probabilities = probabilities, batch.labels = {};
      map.Add(batch);
    }
    map.Train();
    const Score score = probes.ScoreOf(map);
    absl::PrintF("  %-14s mIoU %.2f, accuracy %.2f, calibration error %.2f\n", kind,
                 100 * score.mean.iou, 100 * score.accuracy, 100 * score.calibration_error);
  }
}

}  // namespace rvsm::bench
