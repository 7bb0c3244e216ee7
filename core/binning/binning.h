// Turns a batch into the evidence it adds to each tile.
#ifndef RVSM_CORE_BINNING_BINNING_H_
#define RVSM_CORE_BINNING_BINNING_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/binning/tile_delta.h"
#include "core/run_both.h"
#include "core/spec/label_table.h"
#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

struct BatchEvidence {
  static constexpr size_t kMaxListedLabels = 32;

  int64_t time_ns = 0;
  std::optional<Eigen::Vector3d> origin;  // The sensor's, in the map frame.
  std::vector<TileDelta> tiles;
  PointCounts counts;
  std::vector<uint32_t> undeclared_labels;  // Distinct, and at most kMaxListedLabels.
};

// Validates and bins the batch. `labels` must come from `spec`. The filter changes neither what is
// refused nor the evidence of the tiles that it wants, and the threads change nothing but the time.
absl::StatusOr<BatchEvidence> BinBatch(const MapSpec& spec, const LabelTable& labels,
                                       const Batch& batch, const ColumnFilter& wanted = {},
                                       Threads threads = Threads::kOne);

// Where a batch adds evidence, without the work of finding what.
struct BatchSurvey {
  BatchEvidence outline;        // Its tiles are those with points, and have only their keys.
  TileKey rays_low, rays_high;  // The corners of a box that holds its rays, if it has an origin.
};

// Refuses what BinBatch does.
absl::StatusOr<BatchSurvey> SurveyBatch(const MapSpec& spec, const LabelTable& labels,
                                        const Batch& batch);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_BINNING_H_
