// Picks the points that answer a SurfaceQuery.
#ifndef RVSM_CORE_QUERY_SURFACE_POINTS_H_
#define RVSM_CORE_QUERY_SURFACE_POINTS_H_

#include <functional>
#include <span>

#include "core/evidence/tile_evidence.h"
#include "core/query/tile_memo.h"
#include "rvsm/surface.h"

namespace rvsm {

// `tiles` are those under the box that hold points. Stops at the first error of `add`.
absl::Status ForEachSurfacePoint(const SurfaceQuery& query, double tile_size_m,
                                 std::span<const TileKey> tiles,
                                 const TileSource<TileEvidence>& evidence,
                                 const std::function<absl::Status(const Eigen::Vector3d&)>& add);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_SURFACE_POINTS_H_
