// Predictive uncertainty, from the weights' covariance and from the distance to the evidence.
#ifndef RVSM_CORE_QUERY_UNCERTAINTY_H_
#define RVSM_CORE_QUERY_UNCERTAINTY_H_

#include <Eigen/Core>
#include <cstdint>

#include "core/query/tile_memo.h"
#include "core/submap/submap.h"

namespace rvsm {

// The chance that `best_class`, as Predict gave it for this point, is wrong.
float Uncertainty(const Eigen::Vector3d& point, uint8_t best_class, double tile_size_m,
                  size_t class_count, TileMemo<Submap>& submaps);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_UNCERTAINTY_H_
