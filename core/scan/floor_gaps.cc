#include "core/scan/floor_gaps.h"

#include <algorithm>
#include <utility>

namespace rvsm {
namespace {

constexpr float kSampleColumns = 0.6F;
constexpr float kAlwaysSpannedM = 0.25F;  // Even if a ring is missing.
constexpr float kWidestSpanM = 0.5F;      // From one column of the image to the next.
constexpr float kLeastDropM = 0.03F, kDropPerM = 0.02F, kDropPerRangeM = 0.002F;
constexpr float kMissedReachM = 2;  // From the last floor that was seen.

// A straight piece of one column, at the floor's height.
struct Gap {
  Eigen::Vector3f from, to;
  float from_run = 0, to_run = 0, rise = 0;

  Eigen::Vector3f At(float run) const {
    return from + (to - from) * ((run - from_run) / (to_run - from_run));
  }
};

struct ColumnGaps {
  std::vector<Gap> spanned, missed;  // Outwards.
};

// How far a beam may end above or below the floor that an earlier one hit, and be on the same.
float Unevenness(const Beam& floor, const Beam& beam) {
  return kLeastDropM + kDropPerM * (beam.run - floor.run) + kDropPerRangeM * beam.run;
}

// The part of a beam's way that was under the floor, if it ended clearly below it.
void AddDrop(const Beam& floor, const Beam& beam, std::vector<Gap>& missed) {
  const float floor_z = beam.z - beam.off;
  if (!(beam.off < -Unevenness(floor, beam)) || floor_z >= 0) return;
  const float from = std::max({beam.run * floor_z / beam.z, floor.run,
                               missed.empty() ? 0 : missed.back().to_run}),
              to = std::min(beam.run, floor.run + kMissedReachM);
  if (from >= to) return;
  const auto at = [&](float run) {
    return Eigen::Vector3f(beam.x * run / beam.run, beam.y * run / beam.run, floor.z);
  };
  missed.push_back({at(from), at(to), from, to, beam.off});
}

ColumnGaps FindGaps(std::span<const Beam> column) {
  ColumnGaps gaps;
  const Beam* floor = nullptr;
  for (size_t i = 0; i < column.size(); ++i) {
    const Beam& beam = column[i];
    if (floor != nullptr) AddDrop(*floor, beam, gaps.missed);
    if (!beam.floor) continue;
    const Beam* before = std::exchange(floor, &beam);
    if (before == nullptr || before + 1 != &beam || beam.run <= before->run) continue;
    const Gap gap{before->point(), beam.point(), before->run, beam.run,
                  std::max(std::abs(before->rise), std::abs(beam.rise))};
    const float length = beam.run - before->run;
    if (length > kAlwaysSpannedM && !AreNextRings(column, i - 1)) {
      if (length <= kMissedReachM) gaps.missed.push_back(gap);
    } else if (length <= kLongestSpanM &&
               (length <= kAlwaysSpannedM ? !(beam.off < -Unevenness(*before, beam))
                                          : std::abs(beam.off) <= Unevenness(*before, beam))) {
      gaps.spanned.push_back(gap);
    }
  }
  return gaps;
}

class Sampler {
 public:
  Sampler(const FloorSampling& sampling, float column_angle, std::vector<FloorSample>& out)
      : sampling_(sampling),
        step_(kSampleColumns * sampling.column_m),
        column_angle_(column_angle),
        out_(out) {}

  // Samples lie at whole steps from the sensor, so short gaps between dense beams mostly have none.
  void Add(int column, std::span<const Gap> gaps, std::span<const Gap> beside, bool missed) {
    const auto stride = static_cast<float>(column == 0 ? 1 << 20 : column & -column);
    for (const Gap& gap : gaps) {
      if (gap.from.norm() >= sampling_.max_range_m) continue;
      const float end = std::min(gap.to_run, sampling_.max_range_m);
      for (auto k = static_cast<int>(std::max(gap.from_run, sampling_.min_range_m) / step_) + 1;
           static_cast<float>(k) * step_ < end; ++k) {
        const float run = static_cast<float>(k) * step_, width = run * column_angle_;
        // Near the sensor every second or fourth column is enough.
        if (2 * stride * width <= step_) continue;
        const Eigen::Vector3f point = gap.At(run);
        out_.push_back({point, gap.rise, missed});
        while (!beside.empty() && beside.front().to_run < run) beside = beside.subspan(1);
        if (width <= step_ || width > kWidestSpanM || beside.empty() ||
            beside.front().from_run > run) {
          continue;
        }
        const Eigen::Vector3f across = beside.front().At(run) - point;
        const int parts = static_cast<int>(across.head<2>().norm() / step_) + 1;
        for (int part = 1; part < parts; ++part)
          out_.push_back({point + across * part / parts, gap.rise, missed});
      }
    }
  }

 private:
  const FloorSampling& sampling_;
  float step_, column_angle_;
  std::vector<FloorSample>& out_;
};

}  // namespace

std::vector<FloorSample> SampleFloorGaps(const ScanImage& image, const FloorSampling& sampling) {
  const int columns = image.columns();
  std::vector<ColumnGaps> gaps(columns);
  for (int c = 0; c < columns; ++c) gaps[c] = FindGaps(image.column(c));
  std::vector<FloorSample> samples;
  Sampler sampler(sampling, image.column_angle(), samples);
  for (int c = 0; c < columns; ++c)
    sampler.Add(c, gaps[c].missed, gaps[(c + 1) % columns].missed, true);
  for (int c = 0; c < columns; ++c)
    sampler.Add(c, gaps[c].spanned, gaps[(c + 1) % columns].spanned, false);
  return samples;
}

}  // namespace rvsm
