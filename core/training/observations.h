// Weighs a tile's votes into the rows its classifiers are trained on.
#ifndef RVSM_CORE_TRAINING_OBSERVATIONS_H_
#define RVSM_CORE_TRAINING_OBSERVATIONS_H_

#include <cstdint>
#include <vector>

#include "core/training/votes.h"

namespace rvsm {

struct Observations {
  struct Class {
    uint8_t index = 0;
    float total = 0;
    std::vector<float> weight;  // The part of each row's weight that is for this class.
  };

  std::vector<LocalPoint> points;  // A row is a cell, or a voxel whose cells agree.
  std::vector<float> weight;
  float total = 0;
  float suspicion = 0;         // As in LabelNoise.
  std::vector<Class> classes;  // Those with enough weight to model, in ascending order of index.
};

// The list must not be empty.
Observations WeighVotes(const Votes& gathered);

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_OBSERVATIONS_H_
