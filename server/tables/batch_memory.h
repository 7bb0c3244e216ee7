// How much memory a batch takes on its way into a map. The factors are measured, and err high.
#ifndef RVSM_SERVER_TABLES_BATCH_MEMORY_H_
#define RVSM_SERVER_TABLES_BATCH_MEMORY_H_

#include "core/binning/binning.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

// Whether or not it has that many, within the limit.
size_t PointsIn(const v1::Batch& message);

// From the message alone: the least that it needs, and what it needs unless it is very scattered.
size_t LeastBytesFor(const v1::Batch& message);
size_t LikelyBytesFor(const MapSpec& spec, const v1::Batch& message);
// Once it is binned or surveyed, to log it and merge it.
size_t BytesToAdd(const MapSpec& spec, const v1::Batch& message, const BatchEvidence& evidence);

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_BATCH_MEMORY_H_
