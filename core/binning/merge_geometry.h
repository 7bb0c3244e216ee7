// Merges a batch's marks and free space into a tile's, without the marks that have gone.
#ifndef RVSM_CORE_BINNING_MERGE_GEOMETRY_H_
#define RVSM_CORE_BINNING_MERGE_GEOMETRY_H_

#include <memory>

#include "core/binning/tile_delta.h"
#include "core/evidence/geometry.h"
#include "core/evidence/sightings.h"

namespace rvsm {

// `before` may be null, and `sightings` include the delta's. The order of two batches matters only
// if the later one's rays clear a mark of the earlier: a mark that arrives after them stays, unless
// the sightings show it to be gone.
std::shared_ptr<const Geometry> MergeGeometry(std::shared_ptr<const Geometry> before,
                                              const TileDelta& delta, int64_t time_ns,
                                              const Sightings& sightings);

// For the geometry of two maps. There are no rays to test, so only the sightings, which are those
// of both, can show a mark to be gone.
std::shared_ptr<const Geometry> JoinGeometry(const Geometry& before, const Geometry& added,
                                             const BatchView& view, const Sightings& sightings);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_MERGE_GEOMETRY_H_
