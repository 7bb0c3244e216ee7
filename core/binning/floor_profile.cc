#include "core/binning/floor_profile.h"

#include <algorithm>
#include <cmath>

namespace rvsm {
namespace {

constexpr int kSectors = 128;
constexpr float kRingWidth = 2;
constexpr float kNone = 1e9F;

// Divides the circle almost evenly, without trigonometry.
int Sector(const LocalPoint& p) {
  const float quarter = p.y / (std::abs(p.x) + std::abs(p.y) + 1e-9F);
  const float turn = p.x < 0 ? 3 - quarter : 1 + quarter;
  return std::min(static_cast<int>(turn * (kSectors / 4.0F)), kSectors - 1);
}

// Interpolates between the rings that have a return, and holds the first and the last level.
void JoinUp(std::span<float> heights) {
  int last = -1;
  for (int ring = 0; ring < static_cast<int>(heights.size()); ++ring) {
    const float height = heights[ring];
    if (height == kNone) continue;
    const float from = last < 0 ? height : heights[last];
    const float slope = (height - from) / static_cast<float>(ring - last);
    // A steep climb to above the sensor is a branch or a roof, with unseen ground below it.
    if (height > 0 && (last < 0 || slope > 0.3F * kRingWidth)) continue;
    for (int between = last + 1; between < ring; ++between) {
      heights[between] = from + slope * static_cast<float>(between - last);
    }
    last = ring;
  }
  std::fill(heights.begin() + last + 1, heights.end(), last < 0 ? kNone : heights[last]);
}

}  // namespace

// Returns beyond the range still anchor the last stretch within it.
FloorProfile::FloorProfile(std::span<const LocalPoint> returns, float range)
    : rings_(static_cast<int>(1.5F * range / kRingWidth) + 2),
      heights_(static_cast<size_t>(kSectors) * rings_, kNone) {
  for (const LocalPoint& p : returns) {
    const float ring = std::sqrt(p.x * p.x + p.y * p.y) / kRingWidth;
    if (ring >= static_cast<float>(rings_)) continue;
    float& lowest = heights_[Sector(p) * rings_ + static_cast<int>(ring)];
    lowest = std::min(lowest, p.z);
  }
  for (size_t sector = 0; sector < kSectors; ++sector) {
    JoinUp(std::span(heights_).subspan(sector * rings_, rings_));
  }
}

float FloorProfile::At(float x, float y) const {
  const int sector = Sector({x, y, 0});
  const int ring = std::min(static_cast<int>(std::sqrt(x * x + y * y) / kRingWidth), rings_ - 1);
  // A ray near a sector's edge crosses voxels of the next, which may have no returns.
  for (const int beside : {0, 1, kSectors - 1}) {
    const float height = heights_[(sector + beside) % kSectors * rings_ + ring];
    if (height != kNone) return height;
  }
  return kNone;
}

}  // namespace rvsm
