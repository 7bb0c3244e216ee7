#include "readers/recordings/sweep.h"

#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr double kMostShiftM = 0.1;  // Of the sensor, from where its batch says that it was.
constexpr double kLongestSweepS = 2;
constexpr double kTimeUnitsS[] = {1, 1e-3, 1e-6, 1e-9};

// The most that the sensor, or a point that it carries, moves between the two.
double ShiftM(const Eigen::Isometry3d& a, const Eigen::Isometry3d& b) {
  return (a.translation() - b.translation()).norm() +
         kCarriedReachM *
             Eigen::Quaterniond(a.linear()).angularDistance(Eigen::Quaterniond(b.linear()));
}

// Steps are milliseconds apart, so a straight line between their matrices will do.
template <size_t kSteps>
Eigen::Vector3d MoveAt(const std::array<Eigen::Matrix<double, 3, 4>, kSteps>& steps, double share,
                       const Eigen::Vector3d& point) {
  const double along = std::isnan(share) ? 0 : std::clamp(share, 0.0, 1.0) * (kSteps - 1);
  const size_t step = std::min(static_cast<size_t>(along), kSteps - 2);
  const double beyond = along - static_cast<double>(step);
  return ((1 - beyond) * steps[step] + beyond * steps[step + 1]) * point.homogeneous();
}

// The fewest that keep the sensor close to each one's middle.
size_t PartsNeeded(const std::vector<Sweep::Part>& steps, const Eigen::Isometry3d& at_stamp) {
  const auto stays_near = [](std::span<const Sweep::Part> some, const Eigen::Isometry3d& pose) {
    return std::ranges::all_of(some, [&pose](const Sweep::Part& step) {
      return ShiftM(step.map_from_sensor, pose) <= kMostShiftM;
    });
  };
  if (stays_near(steps, at_stamp)) return 1;
  for (size_t parts = 2; parts < kMostSweepParts; parts *= 2) {
    const size_t length = (steps.size() - 1) / parts;
    bool near = true;
    for (size_t start = 0; start + 1 < steps.size(); start += length)
      near &= stays_near(std::span(steps).subspan(start, length + 1),
                         steps[start + length / 2].map_from_sensor);
    if (near) return parts;
  }
  return kMostSweepParts;
}

// By the poses on either side of the stamp. Nothing if there are none.
absl::StatusOr<std::optional<bool>> IsStill(const StanceAt& stance_at, const Stance& at_stamp,
                                            int64_t time_ns, int64_t span_ns) {
  for (const int64_t fraction : {1, -1, 4, -4}) {
    RVSM_ASSIGN_OR_RETURN(const auto other, stance_at(time_ns + span_ns / fraction));
    if (other)
      return ShiftM(other->map_from_sensor, at_stamp.map_from_sensor) <=
             kMostShiftM / std::abs(static_cast<double>(fraction));
  }
  return std::nullopt;
}

}  // namespace

Eigen::Vector3d Sweep::InMap(const Eigen::Vector3d& point, double time) const {
  return MoveAt(map_from_cloud, (time - first) / (last - first), point);
}

Eigen::Vector3d Sweep::FromSensor(const Eigen::Vector3d& in_map, double time) const {
  return MoveAt(sensor_from_map, (time - first) / (last - first), in_map);
}

SweepPlanner::SweepPlanner(std::vector<int64_t> times_ns, const RecordingOptions& options)
    : options_(options) {
  std::ranges::sort(times_ns);
  std::vector<double> gaps_s;
  for (size_t i = 1; i < times_ns.size(); ++i)
    gaps_s.push_back((static_cast<double>(times_ns[i]) - static_cast<double>(times_ns[i - 1])) /
                     1e9);
  std::ranges::sort(gaps_s);
  if (!gaps_s.empty()) period_s_ = gaps_s[gaps_s.size() * 3 / 4];
}

void SweepPlanner::WarnOnce(const std::string& text) {
  if (!std::exchange(warned_, true)) options_.cloud.warn(text);
}

std::vector<int64_t> SweepPlanner::StepTimes(const CloudSurvey& survey, int64_t time_ns,
                                             const std::string& name) {
  const double first = survey.times.front(), last = survey.times.back(),
               stamp_s = static_cast<double>(time_ns) / 1e9;
  // A Unix time shows its unit. Otherwise it is the largest that makes a scan short enough.
  const auto* unit = std::ranges::find_if(kTimeUnitsS, [&](double one) {
    return stamp_s > 1e8 && std::abs(first * one - stamp_s) < 1e5;
  });
  if (unit == std::end(kTimeUnitsS))
    unit = std::find_if(kTimeUnitsS, unit - 1,
                        [&](double one) { return (last - first) * one <= kLongestSweepS; });
  const double span_s = (last - first) * *unit;
  if (!(span_s <= std::min(kLongestSweepS, 4 * period_s_))) {
    WarnOnce(absl::StrFormat(
        "%s has point times from %g to %g, which do not fit one scan, so it is not corrected for "
        "the sensor's motion; see --time-field",
        name, first, last));
    return {};
  }
  const auto miss_s = [&](double at_s) {
    return std::max({0.0, first * *unit - at_s, at_s - last * *unit});
  };
  // From the stamp, on the stamp's clock, or on the sensor's own.
  double start_s = first * *unit - (miss_s(0) <= miss_s(stamp_s) ? 0 : stamp_s);
  if (std::min(miss_s(0), miss_s(stamp_s)) > std::max(2 * span_s, 0.2)) {
    WarnOnce(name +
             " has point times on a clock of their own; to correct for the sensor's motion, a "
             "scan is taken to start at its stamp");
    start_s = 0;
  }
  std::vector<int64_t> times_ns;
  for (const double time : survey.times)
    times_ns.push_back(time_ns + std::llround((start_s + (time - first) * *unit) * 1e9));
  return times_ns;
}

absl::StatusOr<SweepPlanner::Plan> SweepPlanner::For(const CloudSurvey& survey, int64_t time_ns,
                                                     const StanceAt& stance_at,
                                                     const std::string& name) {
  if (survey.times.empty()) return Plan();
  const std::vector<int64_t> times_ns = StepTimes(survey, time_ns, name);
  RVSM_ASSIGN_OR_RETURN(const std::optional<Stance> at_stamp, stance_at(time_ns));
  if (times_ns.empty() || !at_stamp) return Plan();
  const int64_t span_ns = times_ns.back() - times_ns.front();

  Sweep sweep{survey.times.front(), survey.times.back()};
  bool covered = true, moves = false;
  const auto count = std::ssize(sweep.map_from_cloud);
  for (int64_t k = 0; k < count && covered; ++k) {
    RVSM_ASSIGN_OR_RETURN(const auto stance, stance_at(times_ns[0] + span_ns * k / (count - 1)));
    covered = stance.has_value();
    if (!covered) break;
    sweep.map_from_cloud[k] = stance->map_from_cloud.affine();
    sweep.sensor_from_map[k] = stance->map_from_sensor.inverse().affine();
    moves |= ShiftM(stance->map_from_sensor, at_stamp->map_from_sensor) > 1e-6;
  }
  std::vector<Sweep::Part> steps;
  for (size_t k = 0; k < times_ns.size() && covered && moves; ++k) {
    RVSM_ASSIGN_OR_RETURN(const auto stance, stance_at(times_ns[k]));
    covered = stance.has_value();
    if (covered) steps.push_back({options_.start_time_ns + times_ns[k], stance->map_from_sensor});
  }
  if (!covered) {
    RVSM_ASSIGN_OR_RETURN(const auto still, IsStill(stance_at, *at_stamp, time_ns, span_ns));
    if (!still)
      WarnOnce(name +
               " has a pose only at its stamp, so it is not corrected for the sensor's motion");
    return Plan{still.value_or(true)};
  }
  if (!moves) return Plan();
  if (survey.points > kMostSweepPoints)
    return Invalid(name, " has ", survey.points, " points; the limit for a scan that is corrected ",
                   "for motion is ", kMostSweepPoints, ". Split it, or give --time-field none");

  const auto parts_of = [&](size_t parts) {
    std::vector<Sweep::Part> out;
    for (size_t part = 0; part < parts; ++part)
      out.push_back(steps[(2 * part + 1) * kMostSweepParts / parts]);
    if (parts == 1) out[0] = {options_.start_time_ns + time_ns, at_stamp->map_from_sensor};
    return out;
  };
  size_t parts = PartsNeeded(steps, at_stamp->map_from_sensor);
  for (size_t sent = 1; options_.was_sent && sent <= kMostSweepParts; sent *= 2) {
    if (options_.was_sent(parts_of(sent)[0].time_ns, survey.points / sent)) parts = sent;
  }
  while (parts > survey.points) parts /= 2;
  sweep.parts = parts_of(parts);
  return Plan{true, std::make_shared<const Sweep>(std::move(sweep))};
}

}  // namespace rvsm
