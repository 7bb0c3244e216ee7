// A tile's trained classifiers, as plain data. kKernelShapes is the trainer's to change; the
// other constants here are part of the stored format.
#ifndef RVSM_CORE_SUBMAP_SUBMAP_MODEL_H_
#define RVSM_CORE_SUBMAP_SUBMAP_MODEL_H_

#include <array>
#include <bitset>
#include <cstdint>
#include <vector>

#include "core/rvm/basis.h"

namespace rvsm {

inline constexpr size_t kMaxSubmapClasses = 32;
inline constexpr size_t kMaxClassVectors = 63;

// A kernel's horizontal and vertical reach, in tile lengths.
struct KernelShape {
  float width, height;

  bool operator==(const KernelShape&) const = default;
};
using KernelShapes = std::array<KernelShape, 5>;

// Relevance determination picks among these, and so chooses the length scales from the data.
inline constexpr KernelShapes kKernelShapes = {{
    {0.44F, 0.44F},  // Round.
    {1.0F, 1.0F},
    {0.6F, 0.12F},  // Flat, for ground and what lies on it.
    {2.3F, 0.23F},
    {0.11F, 0.72F},  // Upright, for poles, trunks and people.
}};

// A candidate's place and shape. Places lie on a lattice from half a tile below the tile's lowest
// corner to half a tile past its highest.
struct Anchor {
  static constexpr int kStepsPerTile = 64;

  std::array<uint8_t, 3> steps{};  // Each below 128.
  uint8_t shape = 0;               // Index into its submap's shapes.

  Basis basis(const KernelShapes& shapes) const {
    const auto along = [this](int axis) {
      return static_cast<float>(steps[axis]) / kStepsPerTile - 0.5F;
    };
    return {{along(0), along(1), along(2)}, 1 / shapes[shape].width, 1 / shapes[shape].height};
  }
};

// One class: its logit is weights[0] + sum of weights[i + 1] * vectors[i].
struct ClassModel {
  uint8_t class_index = 0;
  std::vector<Anchor> vectors;  // The relevance vectors.
  std::vector<float> weights;
  // L, where L L' is the weights' posterior covariance: its lower triangle, row by row.
  std::vector<float> covariance_root;
};

// Which blocks hold evidence, in a grid over the tile and its widest halo.
struct Support {
  static constexpr int kSide = 6;
  static constexpr float kBlockSize = 0.25F;
  static constexpr float kOrigin = -0.25F;

  std::bitset<size_t{kSide} * kSide * kSide> blocks;  // Indexed (z * kSide + y) * kSide + x.
};

struct SubmapModel {
  int64_t newest_time_ns = 0;  // Of the batches it was trained on.
  Support support;
  std::vector<ClassModel> classes;      // At least one, in ascending order of index.
  KernelShapes shapes = kKernelShapes;  // Those it was trained with.
};

// A class's probability is proportional to its odds plus an even share of this, so that a class
// the tile has not seen is unlikely but possible.
inline constexpr float kUnseenOdds = 0.004F;
inline constexpr float kMaxLogit = 15;

}  // namespace rvsm

#endif  // RVSM_CORE_SUBMAP_SUBMAP_MODEL_H_
