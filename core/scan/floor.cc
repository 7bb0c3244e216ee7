#include "core/scan/floor.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <optional>

namespace rvsm {
namespace {

constexpr float kSteepest = 0.3F;   // Rise over run.
constexpr float kBaselineM = 0.4F;  // Slopes are measured over at least this.
constexpr float kRoughnessM = 0.035F, kRoughnessPerM = 0.001F, kBend = 0.03F,
                kMostToleranceM = 0.15F;
// The floor goes on over a kerb, but not up a flight of stairs.
constexpr float kMostStepM = 0.25F, kStepFade = 0.03F;
constexpr float kRiseKnownM = 2;  // Beyond the last floor, or else as far as the next ring.
constexpr float kSlopeKnownM = 4;
constexpr float kLeastAreaM2 = 3;
constexpr size_t kLeastPatches = 6;

// The end of a straight and gentle stretch of at least kBaselineM from beam `first`, if any.
std::optional<size_t> LevelUntil(std::span<const Beam> column, size_t first) {
  const Beam& from = column[first];
  for (size_t i = first + 1; i < column.size(); ++i) {
    const float run = column[i].run - from.run, climb = column[i].z - from.z;
    if (run < -kRoughnessM || std::abs(climb) > kSteepest * run + kRoughnessM) break;
    if (run < kBaselineM) continue;
    const auto straight = [&](const Beam& beam) {
      return std::abs(beam.z - from.z - climb * (beam.run - from.run) / run) <= kRoughnessM;
    };
    if (!std::ranges::all_of(column.subspan(first, i - first), straight)) break;
    return i;
  }
  return std::nullopt;
}

// The plane z = p . (x, y, 1) under the sensor. Each column offers its first level stretch.
// Continued back to the sensor, those on one plane meet at one height, however it is tilted.
std::optional<Eigen::Vector3f> FitPlane(const ScanImage& image) {
  struct Patch {
    float under_sensor;
    const Beam *from, *to;
  };
  std::vector<Patch> patches;
  for (int c = 0; c < image.columns(); c += std::max(1, image.columns() / 512)) {
    const std::span<const Beam> column = image.column(c);
    for (size_t i = 0; i < column.size() && column[i].z < 0; ++i) {
      const std::optional<size_t> end = LevelUntil(column, i);
      if (!end) continue;
      const Beam &from = column[i], &to = column[*end];
      patches.push_back({from.z - from.run * (to.z - from.z) / (to.run - from.run), &from, &to});
      break;
    }
  }
  std::ranges::stable_sort(patches, {}, &Patch::under_sensor);
  std::span<const Patch> most;
  for (size_t first = 0, end = 0; first < patches.size(); ++first) {
    while (end < patches.size() &&
           patches[end].under_sensor <= patches[first].under_sensor + 2 * kMostToleranceM)
      ++end;
    if (end - first > most.size()) most = std::span(patches).subspan(first, end - first);
  }
  if (most.size() < kLeastPatches) return std::nullopt;

  Eigen::Vector3d plane(0, 0, most[most.size() / 2].under_sensor);
  for (const double scale_m : {1.0, 0.1, 0.05, 0.03}) {
    Eigen::Matrix3d normal = 1e-3 * Eigen::Vector3d(1, 1, 0).asDiagonal();
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (const Patch& patch : most) {
      for (const Beam* beam : {patch.from, patch.to}) {
        const Eigen::Vector3d at(beam->x, beam->y, 1);
        const double off = (beam->z - plane.dot(at)) / scale_m;
        const double weight = 1 / ((1 + off * off) * (1 + beam->run));
        normal += weight * at * at.transpose();
        sum += weight * beam->z * at;
      }
    }
    plane = normal.ldlt().solve(sum);
  }
  if (!(plane.z() < 0 && plane.head<2>().norm() <= 2 * kSteepest)) return std::nullopt;
  return plane.cast<float>();
}

// Follows the floor outwards along one column.
class FloorWalk {
 public:
  FloorWalk(std::span<Beam> column, const Eigen::Vector3f& plane) : column_(column), z_(plane.z()) {
    base_z_ = z_;
    const Beam& first = column.front();
    slope_ = (plane.x() * first.x + plane.y() * first.y) / (first.run + 1e-6F);
    sure_until_ = first.run;
  }

  // Returns the area of floor that it found, for each radian of azimuth.
  float Run() {
    float area = 0;
    for (size_t i = 0; i < column_.size(); ++i) {
      Beam& beam = column_[i];
      const float ahead = beam.run - run_, unsure = std::max(0.0F, beam.run - sure_until_);
      const float off = beam.z - z_ - slope_ * std::min(ahead, sure_until_ - run_ + kSlopeKnownM);
      const bool next = i > 0 && column_[i - 1].floor;
      if (unsure <= kRiseKnownM || next) beam.rise = beam.off = off;
      if (ahead < -kRoughnessM || !Joins(i, off, unsure)) continue;
      if (next) area += ahead * beam.run;
      beam.floor = true;
      beam.rise = std::abs(step_) > std::abs(off) ? step_ : off;
      Advance(beam);
    }
    return area;
  }

 private:
  bool Joins(size_t i, float off, float unsure) {
    step_ = std::copysign(std::max(0.0F, std::abs(step_) - kStepFade * unsure), step_);
    if (std::abs(off) <=
        std::min(kRoughnessM + kRoughnessPerM * column_[i].run + kBend * unsure, kMostToleranceM)) {
      if (unsure > kRiseKnownM && !column_[i - 1].floor && !LevelUntil(column_, i)) return false;
      return !IsUpright(i) || (std::abs(off) <= kRoughnessM / 2 && unsure <= kRiseKnownM);
    }
    if (std::abs(step_ + off) > kMostStepM || std::abs(off) > kMostStepM) return false;
    const std::optional<size_t> end = LevelUntil(column_, i);
    if (!end || !IsLevelOn(i, *end)) return false;
    step_ += off;
    const Beam &from = column_[i], &to = column_[*end];
    slope_ = (to.z - from.z) / (to.run - from.run);
    base_run_ = from.run, base_z_ = from.z;
    return true;
  }

  // Any two beams lie on a straight line, so it takes a third to show a floor.
  bool IsLevelOn(size_t first, size_t last) const {
    if (last > first + 1) return true;
    if (last + 1 == column_.size()) return false;
    const Beam &a = column_[first], &b = column_[last], &c = column_[last + 1];
    return c.run > b.run && std::abs(c.z - b.z - (b.z - a.z) * (c.run - b.run) / (b.run - a.run)) <=
                                std::min(kRoughnessM + kBend * (c.run - b.run), kMostToleranceM);
  }

  // The foot of a wall, or the far side of a hole, is no floor even if it is at the floor's height.
  bool IsUpright(size_t i) const {
    const auto steep = [this](size_t k) {
      const float climb = column_[k + 1].z - column_[k].z;
      return climb > 0 && std::abs(column_[k + 1].run - column_[k].run) < climb + kRoughnessM / 2;
    };
    return (i + 1 < column_.size() && steep(i)) || (i > 0 && !column_[i - 1].floor && steep(i - 1));
  }

  void Advance(const Beam& beam) {
    // The height follows gradually where beams are dense, so that it cannot creep up a kerb.
    const float ahead = std::max(0.0F, beam.run - run_), expected = z_ + slope_ * ahead;
    z_ = expected + (beam.z - expected) * std::min(1.0F, 2 * ahead / kBaselineM);
    sure_until_ = run_ = std::max(run_, beam.run);
    const float baseline = run_ - base_run_;
    if (baseline < kBaselineM) return;
    const float measured = std::clamp((z_ - base_z_) / baseline, -kSteepest, kSteepest);
    slope_ += (measured - slope_) * std::min(0.6F, baseline / 3);
    base_run_ = run_, base_z_ = z_;
  }

  std::span<Beam> column_;
  float run_ = 0, z_, slope_;    // Of the last floor.
  float sure_until_;             // The plane holds as far as the first beam.
  float base_run_ = 0, base_z_;  // Where the slope was last measured.
  float step_ = 0;               // The steps taken to get here.
};

}  // namespace

float FollowFloor(ScanImage& image, const Eigen::Vector3f& plane) {
  float area = 0;
  for (int c = 0; c < image.columns(); ++c) {
    if (!image.column(c).empty()) area += FloorWalk(image.column(c), plane).Run();
  }
  return area * image.column_angle();
}

std::optional<Eigen::Vector3f> FindFloor(ScanImage& image) {
  std::optional<Eigen::Vector3f> plane = FitPlane(image);
  if (!plane || FollowFloor(image, *plane) >= kLeastAreaM2) return plane;
  for (int c = 0; c < image.columns(); ++c) {
    for (Beam& beam : image.column(c)) beam.floor = false, beam.rise = beam.off = NAN;
  }
  return std::nullopt;
}

}  // namespace rvsm
