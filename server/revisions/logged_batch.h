// The evidence of a logged batch under any pose.
#ifndef RVSM_SERVER_REVISIONS_LOGGED_BATCH_H_
#define RVSM_SERVER_REVISIONS_LOGGED_BATCH_H_

#include "core/binning/binning.h"
#include "rvsm/v1/ingest.pb.h"
#include "server/store/shards.h"
#include "server/tables/map.h"

namespace rvsm {

// As if the batch had been sent with `map_from_sensor`. Map-frame points are moved by it.
absl::StatusOr<Batch> MovedBatch(const v1::Batch& message, const Eigen::Isometry3d& map_from_sensor,
                                 BatchArrays& arrays);

// Of that batch, for the tiles that are kept here.
absl::StatusOr<BatchEvidence> BinLoggedBatch(const Map& map, const HeldShards& held,
                                             const v1::Batch& message,
                                             const Eigen::Isometry3d& map_from_sensor);

store::Placement PlacementOf(const Map& map, const Eigen::Isometry3d& map_from_sensor,
                             const BatchEvidence& evidence);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_LOGGED_BATCH_H_
