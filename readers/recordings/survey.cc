#include "readers/recordings/survey.h"

#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

std::vector<double> TimeSteps(std::vector<double> times, const Eigen::AlignedBox1d& span) {
  if (times.empty() || !(span.sizes().x() > 0)) return {};
  if (!std::ranges::is_sorted(times)) std::ranges::sort(times);
  std::vector<double> steps;
  for (size_t step = 0; step <= 2 * kMostSweepParts; ++step)
    steps.push_back(times[step * (times.size() - 1) / (2 * kMostSweepParts)]);
  steps.front() = span.min().x(), steps.back() = span.max().x();
  return steps;
}

}  // namespace

absl::StatusOr<CloudSurvey> Survey(Cloud& cloud) {
  using One = Eigen::AlignedBox1d::VectorType;
  CloudSurvey survey;
  double finite = 0;
  std::vector<double> times;
  Eigen::AlignedBox1d span;
  for (CloudPoints read;;) {
    RVSM_RETURN_IF_ERROR(cloud.Read(1 << 16, read));
    if (read.points.empty()) break;
    survey.points += read.points.size();
    for (size_t i = 0; i < read.points.size(); ++i) {
      const Eigen::Vector3d& point = read.points[i];
      if (!point.allFinite()) continue;
      survey.bounds.extend(point);
      survey.mean += point;
      const double largest = std::min(point.cwiseAbs().maxCoeff(), 1e30);
      survey.only_floats &= static_cast<float>(largest) == largest;
      ++finite;
      survey.labelled |= read.labels[i] != kNoLabel;
      if (!std::isnan(read.confidences[i])) survey.confidences.extend(One(read.confidences[i]));
      survey.zeros += largest == 0 ? 1 : 0;
      if (largest == 0 || !std::isfinite(read.times[i])) continue;
      span.extend(One(read.times[i]));
      if (times.size() < kMostSweepPoints) times.push_back(read.times[i]);
    }
  }
  survey.mean /= std::max(finite, 1.0);
  survey.times = TimeSteps(std::move(times), span);
  return survey;
}

void SurveyWarnings::Check(const CloudSurvey& survey, const std::string& name) {
  if (!survey.labelled && !survey.bounds.isEmpty() && !std::exchange(said_unlabelled_, true))
    warn_(name +
          " has no labels, so its points are obstacles without a class; give --label-field with "
          "the field that holds them, or with none");
  if (survey.labelled && survey.has_odd_confidences() && !std::exchange(said_confidences_, true))
    warn_(absl::StrFormat("%s has confidences from %g to %g, not within 0 to 1, so they are unused",
                          name, survey.confidences.min().x(), survey.confidences.max().x()));
  const auto reach = static_cast<float>(std::min(survey.mean.cwiseAbs().maxCoeff(), 1e30));
  const float step = std::nextafter(reach, INFINITY) - reach;
  if (survey.only_floats && survey.points >= 100 && step > 0.02 &&
      !std::exchange(said_coarse_, true))
    warn_(
        absl::StrFormat("%s has coordinates near %.0f that step by %.2f m or more, as float32 "
                        "does; save them as doubles, with all their digits",
                        name, reach, step));
}

}  // namespace rvsm
