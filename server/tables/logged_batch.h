// The evidence of a logged batch under any pose.
#ifndef RVSM_SERVER_TABLES_LOGGED_BATCH_H_
#define RVSM_SERVER_TABLES_LOGGED_BATCH_H_

#include "core/binning/binning.h"
#include "server/process/work_memory.h"
#include "server/store/shards.h"
#include "server/tables/map.h"
#include "wire/batch.h"

namespace rvsm {

// As if the batch had been sent with the packed `map_from_sensor`. Map-frame points are moved by
// it.
absl::StatusOr<Batch> MovedBatch(const v1::Batch& message,
                                 const google::protobuf::RepeatedField<double>& map_from_sensor,
                                 BatchArrays& arrays);

// Before a logged batch is binned, which can no longer be refused.
absl::Status ClaimIfLarge(const Map& map, const v1::Batch& message, WorkMemory::Claim& memory,
                          const CancelCheck& check);

// For the tiles that are kept here. `class_count` is as in v1::Batch.
absl::StatusOr<BatchEvidence> BinHeld(const Map& map, const HeldShards& held, const Batch& batch,
                                      size_t class_count);

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_LOGGED_BATCH_H_
