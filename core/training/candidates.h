// Proposes the bases a tile's classifiers choose their relevance vectors from.
#ifndef RVSM_CORE_TRAINING_CANDIDATES_H_
#define RVSM_CORE_TRAINING_CANDIDATES_H_

#include <vector>

#include "core/rvm/sequential_search.h"
#include "core/submap/submap_model.h"
#include "core/training/observations.h"

namespace rvsm {

// Parallel arrays. Entry 0 is the bias.
struct Candidates {
  std::vector<Anchor> anchors;
  std::vector<Basis> bases;
  std::vector<CandidatePrior> priors;
};

// For each kernel shape, one candidate at the centroid of the observations in each box of a grid
// about half the kernel's reach apart.
Candidates ProposeCandidates(const Observations& observations);

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_CANDIDATES_H_
