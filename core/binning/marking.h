// Makes a batch's marks: one for the returns in each slice, and those of the floor between them.
#ifndef RVSM_CORE_BINNING_MARKING_H_
#define RVSM_CORE_BINNING_MARKING_H_

#include <array>
#include <span>

#include "core/binning/tile_delta.h"
#include "core/run_both.h"
#include "core/scan/floor_gaps.h"
#include "rvsm/batch.h"

namespace rvsm {

// A point that the map takes.
struct PlacedPoint {
  uint16_t tile = 0;                // Its slot in TileDeltas.
  std::array<uint16_t, 3> steps{};  // From Lattice::StepAlong.
  uint32_t ray = 0;                 // Its index among the points of the view's image.
};

// Where a batch leaves marks: at the highest return of each slot, and at samples of the floor.
struct MarkSites {
  std::vector<FloorSample> samples;
  std::vector<PlacedPoint> placed;  // The samples' places.
  std::vector<uint64_t> order;      // By tile and slot.
};

// It needs the image's floor, but not its extents.
MarkSites FindMarkSites(const BatchView& view, std::span<const PlacedPoint> points,
                        TileDeltas& deltas);

struct Returns {
  std::span<const PlacedPoint> points;
  // The points of the view's image, and their beams. Without an origin both are empty.
  std::span<const Eigen::Vector3f> rays;
  std::span<const uint32_t> beam_of;
};

void AddMarks(const BatchView& view, int64_t time_ns, const MarkSites& sites,
              const Returns& returns, Threads threads, TileDeltas& deltas);

// A point of a thinned scan that came without its ray.
struct LoosePoint {
  PlacedPoint placed;
  LooseShape shape;
  Eigen::Vector3f from_sensor;
};

// Call it once the rays have been cast, so that these get none.
void AddLooseMarks(const BatchView& view, int64_t time_ns, std::span<const LoosePoint> points,
                   TileDeltas& deltas);

// Whether a return is on the floor that its beam hit.
inline bool IsOnFloor(const Eigen::Vector3f& point, const Beam& beam) {
  constexpr float kSameHeightM = 0.03F;
  return beam.floor && std::abs(point.z() - beam.z) <=
                           kSameHeightM + 0.02F * std::abs(point.head<2>().norm() - beam.run);
}

// Gives the mark what the image shows of the return at `point`, which is relative to the sensor.
void DescribeReturn(const Eigen::Vector3f& point, const Beam& beam, Mark& mark);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_MARKING_H_
