#include "core/query/uncertainty.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/query/predict.h"
#include "rvsm/answers.h"

namespace rvsm {
namespace {

constexpr float kTrustReach = 0.3F;  // Tile lengths beyond a block with evidence.

// The odds with the weights integrated out, by MacKay's approximation: the logit is divided by
// sqrt(1 + pi v / 8), where v = phi' Sigma phi = |L' phi|^2.
float ModeratedOdds(const ClassModel& model, const KernelShapes& shapes, const LocalPoint& p) {
  std::array<float, kMaxClassVectors + 1> projection{};
  float logit = 0;
  const float* row = model.covariance_root.data();
  for (size_t i = 0; i < model.weights.size(); row += ++i) {
    const float phi = i == 0 ? 1 : model.vectors[i - 1].basis(shapes)(p);
    if (phi == 0) continue;
    logit += phi * model.weights[i];
    for (size_t j = 0; j <= i; ++j) projection[j] += phi * row[j];
  }
  float variance = 0;
  for (size_t j = 0; j < model.weights.size(); ++j) variance += projection[j] * projection[j];
  logit /= std::sqrt(1 + std::numbers::pi_v<float> / 8 * variance);
  return std::exp(std::clamp(logit, -kMaxLogit, kMaxLogit));
}

// Away from its relevance vectors an RVM's variance shrinks to that of its bias, so the covariance
// alone would grow more confident there. This falls from 1 among the evidence to 0 far from it.
float Trust(const Support& support, const LocalPoint& p) {
  std::array<std::array<float, Support::kSide>, 3> gaps{};
  for (int i = 0; i < Support::kSide; ++i) {
    const float center = Support::kOrigin + (static_cast<float>(i) + 0.5F) * Support::kBlockSize;
    const std::array<float, 3> offsets = {p.x - center, p.y - center, p.z - center};
    for (int axis = 0; axis < 3; ++axis) {
      const float gap = std::max(0.0F, std::abs(offsets[axis]) - Support::kBlockSize / 2);
      gaps[axis][i] = gap * gap;
    }
  }
  float nearest = 1e3F;
  size_t block = 0;
  for (const float z : gaps[2]) {
    for (const float y : gaps[1]) {
      for (const float x : gaps[0]) {
        if (support.blocks[block++]) nearest = std::min(nearest, x + y + z);
      }
    }
  }
  return std::exp(-nearest / (kTrustReach * kTrustReach));
}

float ChanceRight(const SubmapModel& model, const LocalPoint& p, uint8_t best_class,
                  float even_share) {
  float best = kUnseenOdds * even_share, total = kUnseenOdds;
  for (const ClassModel& one : model.classes) {
    const float odds = ModeratedOdds(one, model.shapes, p);
    total += odds;
    if (one.class_index == best_class) best += odds;
  }
  return std::lerp(std::min(even_share, best / total), best / total, Trust(model.support, p));
}

}  // namespace

float Uncertainty(const Eigen::Vector3d& point, uint8_t best_class, double tile_size_m,
                  size_t class_count, TileMemo<Submap>& submaps) {
  if (best_class == kNoClass) return 1;
  const Eigen::Array3d tiles = point.array() / tile_size_m;
  const Eigen::Array3d lowest = (tiles - kBlendReach).floor();
  float sum = 0, total = 0;
  for (int corner = 0; corner < 8; ++corner) {
    const Eigen::Array3d tile = lowest + Eigen::Array3d(corner & 1, corner >> 1 & 1, corner >> 2);
    const Eigen::Array3f p = (tiles - tile).cast<float>();
    const float weight = ((p.min(1 - p) + kBlendReach) / (2 * kBlendReach)).max(0).min(1).prod();
    if (weight == 0) continue;
    const Eigen::Array3i key = tile.cast<int>();
    if (const Submap* submap = submaps.Find({key.x(), key.y(), key.z()})) {
      sum += weight * ChanceRight(submap->model(), {p.x(), p.y(), p.z()}, best_class,
                                  1 / static_cast<float>(class_count));
      total += weight;
    }
  }
  return total > 0 ? std::max(0.0F, 1 - sum / total) : 1;
}

}  // namespace rvsm
