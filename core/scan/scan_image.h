// A scan as its sensor saw it: upright columns of beams, each from the lowest to the highest. It is
// found from the points alone, so any sensor, mounting and order of points will do.
#ifndef RVSM_CORE_SCAN_SCAN_IMAGE_H_
#define RVSM_CORE_SCAN_SCAN_IMAGE_H_

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

namespace rvsm {

inline constexpr float kPi = std::numbers::pi_v<float>;

// Drivers report a ray without a return as a point at the sensor, or absurdly far from it.
inline constexpr double kNearestRayM = 0.01, kFarthestRayM = 1e4;
inline bool IsRay(double squared_length) {
  return squared_length >= kNearestRayM * kNearestRayM &&
         squared_length <= kFarthestRayM * kFarthestRayM;
}

// Within 2e-6 of std::atan2, and several times faster.
inline float FastAtan2(float y, float x) {
  const float ax = std::abs(x), ay = std::abs(y);
  const float t = (ay < ax ? ay : ax) / ((ax < ay ? ay : ax) + 1e-30F), s = t * t;
  float angle = -0.01172120F * s + 0.05265332F;
  for (const float c : {-0.11643287F, 0.19354346F, -0.33262347F, 0.99997726F})
    angle = angle * s + c;
  angle *= t;
  angle = ay > ax ? kPi / 2 - angle : angle;
  return std::copysign(x < 0 ? kPi - angle : angle, y);
}

// A place as seen from the sensor, in the map's axes. Metres and radians.
struct Bearing {
  float run = 0;  // The horizontal distance.
  float z = 0;
  float azimuth = 0;  // From -pi to pi.
  float elevation = 0;

  static Bearing Of(float x, float y, float up) {
    const float run = std::sqrt(x * x + y * y);
    return {run, up, FastAtan2(y, x), FastAtan2(up, run)};
  }
  static Bearing Of(const Eigen::Vector3f& p) { return Of(p.x(), p.y(), p.z()); }
  float range() const { return std::sqrt(run * run + z * z); }
};

// The nearest of the returns that share one direction of the image.
struct Beam : Bearing {
  float x = 0, y = 0;

  // Set by FindFloor. `off` is the height above the floor that was last seen before it, or NaN if
  // none was seen nearby. So is `rise`, but on a floor beyond a step it is that step's height.
  bool floor = false;
  float off = NAN, rise = NAN;
  // Set by MeasureExtents: how far its surface is known to reach.
  float up = 0, down = 0, width = 0;

  Eigen::Vector3f point() const { return {x, y, z}; }
};

class ScanImage {
 public:
  ScanImage() = default;
  // The points are relative to the sensor. `beam_of` gets the index of each one's beam. The number
  // of columns is found from the points unless it is given.
  ScanImage(std::span<const Eigen::Vector3f> points, std::vector<uint32_t>& beam_of,
            int given_columns = 0);

  int columns() const { return static_cast<int>(starts_.size()) - 1; }
  float column_angle() const { return 2 * kPi / static_cast<float>(columns()); }
  int ColumnOf(float azimuth) const {
    return static_cast<int>((azimuth + kPi) * columns_per_radian_ + 0.37F) & (columns() - 1);
  }

  // The first and the last column within `half` of an azimuth. The last may count past the end.
  std::pair<int, int> ColumnsAround(float azimuth, float half) const {
    const int first = ColumnOf(azimuth - half + 2 * kPi);
    return {first, first + ((ColumnOf(azimuth + half) - first) & (columns() - 1))};
  }

  // Columns wrap around.
  std::span<const Beam> column(int index) const {
    index &= columns() - 1;
    return {beams_.data() + starts_[index], beams_.data() + starts_[index + 1]};
  }
  std::span<Beam> column(int index) {
    index &= columns() - 1;
    return {beams_.data() + starts_[index], beams_.data() + starts_[index + 1]};
  }
  std::span<const Beam> beams() const { return beams_; }

  // The column's beams just below and just above an elevation. Either may be null.
  std::pair<const Beam*, const Beam*> Around(int index, float elevation) const {
    index &= columns() - 1;
    const uint32_t first = starts_[index], size = starts_[index + 1] - first;
    const float* const all = &elevations_[first + kWindow * index];
    uint32_t below = 0;
    for (uint32_t count = size; count > kWindow; count -= count / 2)
      below += all[below + count / 2] <= elevation ? count / 2 : 0;
    const float* const window = all + below;
#pragma GCC unroll 1  // It is then vectorised.
    for (uint32_t i = 0; i < kWindow; ++i) below += window[i] <= elevation ? 1 : 0;
    const Beam* const above = beams_.data() + first + below;
    return {below == 0 ? nullptr : above - 1, below == size ? nullptr : above};
  }

 private:
  static constexpr uint32_t kWindow = 20;

  float columns_per_radian_ = 0;
  std::vector<Beam> beams_;
  std::vector<uint32_t> starts_ = {0, 0};
  // The beams' own, where they are quick to search. Each column ends in kWindow infinite ones.
  std::vector<float> elevations_ = std::vector<float>(kWindow, INFINITY);
};

// Whether beams i and i + 1 of a column are about as far apart as their neighbours are, so that no
// ring is missing between them.
bool AreNextRings(std::span<const Beam> column, size_t i);

}  // namespace rvsm

#endif  // RVSM_CORE_SCAN_SCAN_IMAGE_H_
