// Trains a tile's submap: one relevance vector machine for each class the tile has seen.
#ifndef RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_
#define RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_

#include <optional>

#include "core/evidence/tile_evidence.h"
#include "core/rvm/design_matrix.h"
#include "core/space/tile_source.h"
#include "core/submap/submap.h"
#include "core/submap/submap_model.h"

namespace rvsm {

// Raise this with any change that trains another submap from the same evidence. Servers then train
// their stored submaps again.
inline constexpr uint32_t kModelVersion = 2;

absl::StatusOr<Neighborhood> NeighborhoodOf(const TileKey& tile,
                                            const TileSource<TileEvidence>& evidence);

// Holds only working memory, so use one a thread.
class SubmapTrainer {
 public:
  // A pure function of the evidence. Empty when no labelled evidence is near the tile.
  std::optional<SubmapModel> Train(const Neighborhood& neighborhood);

  // The same, rounded as it is stored, so that answers are equal before and after a restart.
  absl::StatusOr<std::shared_ptr<const Submap>> TrainTile(const TileKey& tile,
                                                          const TileSource<TileEvidence>& evidence);

 private:
  DesignMatrix design_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_SUBMAP_TRAINER_H_
