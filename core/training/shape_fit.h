// Learns from a tile's own votes which shapes each class has there, and holds each vote against
// that. A segmenter's label spills from a trunk onto the ground, but most of it stays on trunks.
#ifndef RVSM_CORE_TRAINING_SHAPE_FIT_H_
#define RVSM_CORE_TRAINING_SHAPE_FIT_H_

#include <vector>

#include "core/training/votes.h"

namespace rvsm {

// For each vote of the list, from 0 to 1: the likelihood of its cell's shape under its class, over
// that under the class that suits the shape best. A class gains nothing here from being common.
std::vector<float> ShapeFits(const Votes& votes);

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_SHAPE_FIT_H_
