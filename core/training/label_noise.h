// Estimates how far a tile's labels can be trusted, from how points in one cell disagree.
#ifndef RVSM_CORE_TRAINING_LABEL_NOISE_H_
#define RVSM_CORE_TRAINING_LABEL_NOISE_H_

#include <array>
#include <span>

#include "core/training/votes.h"

namespace rvsm {

struct LabelNoise {
  // The chance that two points of one cell have different labels.
  float disagreement = 0;
  // Per class: the chance that a point's label is shared by another point of its cell. It is high
  // for a real object and low for a class that a segmenter sprinkles over something else.
  std::array<float, 256> agreement{};

  // How freely training may overrule the labels, from 0 to 1. True labels disagree only in the
  // cells on a boundary, which leaves this near 0.
  float suspicion() const;
};

// Where few cells hold several points, the estimate stays near a prior of little noise.
LabelNoise EstimateLabelNoise(std::span<const Vote> votes);

// Calls visit(the votes of one cell, their total points) for each cell.
template <typename Visit>
void ForEachCell(std::span<const Vote> votes, Visit visit) {
  for (size_t begin = 0, end = 0; begin < votes.size(); begin = end) {
    float points = 0;
    for (; end < votes.size() && votes[end].cell == votes[begin].cell; ++end) {
      points += votes[end].points;
    }
    visit(votes.subspan(begin, end - begin), points);
  }
}

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_LABEL_NOISE_H_
