// Finds where points lie in a map, and how far a scan is off it. docs/merging.md gives the method.
#ifndef RVSM_CORE_ALIGN_ALIGN_H_
#define RVSM_CORE_ALIGN_ALIGN_H_

#include <optional>

#include "core/align/samples.h"
#include "rvsm/alignment.h"

namespace rvsm {

// FAILED_PRECONDITION if the points do not overlap the map, do not fit it, or could slide in it.
absl::StatusOr<Alignment> Align(MapReader& map, const AlignQuery& query);

// The offset_m of aligning a scan's points, in the map frame, with what other sources or earlier
// visits saw. Empty if too little of that is near them.
absl::StatusOr<std::optional<double>> OffsetOfScan(MapReader& map,
                                                   std::span<const Eigen::Vector3d> points,
                                                   const Stamp& scan);

}  // namespace rvsm

#endif  // RVSM_CORE_ALIGN_ALIGN_H_
