// The checks that can be made on a batch before looking at its points.
#ifndef RVSM_CORE_BINNING_BATCH_CHECKS_H_
#define RVSM_CORE_BINNING_BATCH_CHECKS_H_

#include <cstddef>

#include <functional>
#include <string_view>
#include "absl/status/status.h"
#include "core/space/lattice.h"
#include "rvsm/batch.h"

namespace rvsm {

// Accepts a rotation and a translation, to the precision of a matrix written with three decimals.
absl::Status ValidatePose(const Eigen::Isometry3d& map_from_sensor);

// Refuses a batch that mixes the sensor-frame and the map-frame form.
absl::Status ValidateFrame(const Batch& batch);

// All of the above, and the lengths of the arrays.
absl::Status ValidateBatch(const Batch& batch, size_t class_count, size_t added_classes = 0);

// Gives the bytes of each array that makes the batch what it is, besides its time. Hashed in this
// order, they tell a batch that is sent again from another one under the same id.
void ForEachArray(const Batch& batch, const std::function<void(std::string_view)>& visit);

// The error for that other one.
absl::Status IdReused(const Batch& batch);

// That one batch may have points in.
size_t MostBatchTiles(const Lattice& lattice);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_BATCH_CHECKS_H_
