// Cuts one sensor's scans down to what adds to the map. docs/thinning.md gives the rules.
#ifndef RVSM_CORE_THINNING_THINNER_H_
#define RVSM_CORE_THINNING_THINNER_H_

#include <array>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/mark.h"
#include "core/thinning/sensor_view.h"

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

  // One kind of mark in one column, within the height of a voxel.
  struct Place {
    Place(Eigen::Vector3d seen_at, uint64_t own_key) : at(std::move(seen_at)), key(own_key) {}

    Eigen::Vector3d at;  // Where it was last sent.
    uint64_t key;
    Mark mark;  // Its shape then, and what later scans have said of it.
    float low = INFINITY, high = -INFINITY;  // Of what was sent, over the voxel's floor.
    uint32_t hit = 0, sent = 0;              // The numbers of the last such scans.
    uint32_t top = 0, bottom = 0;            // Its highest and its lowest point in the scan `hit`.
    uint16_t hits = 0;
    bool owed = true;  // It goes out when it is next hit.
  };
  struct Sector {
    Eigen::Vector3d sent_from = Eigen::Vector3d::Constant(INFINITY);
    int64_t sent_ns = 0;
    int wanted = 0;  // For so many more scans.
  };
  class Pass;

  const MapSpec spec_;
  const double step_m_;
  uint32_t scan_number_ = 0;
  int64_t last_ns_ = INT64_MIN;
  std::vector<Place> places_;
  absl::flat_hash_map<uint64_t, uint32_t> numbers_;  // Of the places, by their keys.
  std::array<Sector, kSectors> sectors_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_THINNING_THINNER_H_
