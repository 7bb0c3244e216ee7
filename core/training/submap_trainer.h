// Trains a tile's submap: one relevance vector machine for each class the tile has seen.
#ifndef RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_
#define RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_

#include <optional>

#include "core/evidence/tile_evidence.h"
#include "core/rvm/design_matrix.h"
#include "core/submap/submap_model.h"

namespace rvsm {

// Holds only working memory, so use one a thread.
class SubmapTrainer {
 public:
  // A pure function of the evidence. Empty when no labelled evidence is near the tile.
  std::optional<SubmapModel> Train(const Neighborhood& neighborhood);

 private:
  DesignMatrix design_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_
