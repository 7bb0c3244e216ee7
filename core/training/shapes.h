// Describes the shape of the scene around a cell: whether it is flat or upright, thin or wide.
#ifndef RVSM_CORE_TRAINING_SHAPES_H_
#define RVSM_CORE_TRAINING_SHAPES_H_

#include <array>
#include <cstdint>

#include "core/training/votes.h"

namespace rvsm {

// Each runs from 0 to 1, and is of the cells with votes in a cube of 5 x 5 x 5 around the cell.
enum ShapeFeature {
  kHorizontalSpread,
  kLongestSpread,  // Along the horizontal direction in which it is largest.
  kVerticalSpread,
  kLevelness,  // About the square of the vertical part of the surface's normal.
  kOffCenter,  // How far the cell is to the side of the others, as at an edge.
  kRise,       // How far down the cube's columns can be followed without an empty layer.
  kHeight,     // Of the cell itself, in its tile.
  kShapeFeatures
};
using Shape = std::array<float, kShapeFeatures>;

// Which cells of a tile and its halo have votes. Immutable, so thread-safe.
class ShapeGrid {
 public:
  explicit ShapeGrid(const Votes& votes);

  // The vote is one of those given.
  Shape ShapeAt(const Vote& vote) const;

 private:
  static constexpr int kReach = 2;
  static constexpr int kMargin = kMaxHaloCells + kReach;
  static constexpr int kSide = kCellsPerTile + 2 * kMargin;

  std::array<std::array<uint64_t, kSide>, kSide> columns_{};  // By x and y, with a bit for each z.
};

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_SHAPES_H_
