// Class probabilities at arbitrary points. Vectorised, and dispatched on the CPU at run time.
#ifndef RVSM_CORE_QUERY_PREDICT_H_
#define RVSM_CORE_QUERY_PREDICT_H_

#include <cstddef>
#include <cstdint>

#include "core/query/tile_memo.h"
#include "core/space/locate.h"
#include "core/submap/submap.h"

namespace rvsm {

// Within this distance of a face, in tile lengths, the answer fades linearly from one tile's
// submap to the next one's, which makes the map continuous.
inline constexpr float kBlendReach = 0.05F;

struct Predictions {
  uint8_t* best_class = nullptr;
  float* confidence = nullptr;
  float* probabilities = nullptr;  // Optional.
};

// `xyz` holds `count` map-frame triples, fewer than 2^31. The entries of points outside the
// tiling's box are left as they are. A point's answer does not depend on the other points.
void Predict(const double* xyz, size_t count, const Tiling& tiling, size_t class_count,
             TileMemo<Submap>& submaps, const Predictions& out);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_PREDICT_H_
