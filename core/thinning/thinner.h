// Cuts one sensor's scans down to what adds to the map. docs/thinning.md gives the rules.
#ifndef RVSM_CORE_THINNING_THINNER_H_
#define RVSM_CORE_THINNING_THINNER_H_

#include <array>

#include "core/thinning/sent_places.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// It takes the map to get every batch that it returns. Not thread-safe.
class Thinner {
 public:
  // `step_m` is what points are rounded to on their way.
  Thinner(MapSpec spec, double step_m);

  // The scan is valid and has sensor-frame points. The result borrows `arrays`.
  Batch Thin(const Batch& scan, BatchArrays& arrays);

 private:
  static constexpr int kSectors = 32;

  struct Sector {
    Eigen::Vector3d sent_from = Eigen::Vector3d::Constant(INFINITY);
    int64_t sent_ns = 0, wait_ns = 0;
    int wanted = 0;  // For so many more scans.
  };
  class Pass;

  const MapSpec spec_;
  const double step_m_;
  uint32_t scan_number_ = 0;
  int64_t last_ns_ = INT64_MIN;
  SentPlaces places_;
  absl::flat_hash_map<TileKey, BlockMask> seen_empty_;
  std::array<Sector, kSectors> sectors_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_THINNING_THINNER_H_
