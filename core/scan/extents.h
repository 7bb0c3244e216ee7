// How large the things in a scan are known to be. A ray that misses a return by less than that
// would still have hit the thing, if it were there.
#ifndef RVSM_CORE_SCAN_EXTENTS_H_
#define RVSM_CORE_SCAN_EXTENTS_H_

#include "core/scan/scan_image.h"

namespace rvsm {

// An upright surface leans by at most this run for each rise.
inline constexpr float kMostLean = 2;

// Sets each beam's `up` and `down` along upright surfaces, and its `width` along any.
void MeasureExtents(ScanImage& image);

}  // namespace rvsm

#endif  // RVSM_CORE_SCAN_EXTENTS_H_
