// Decides which of a tile's marks a later scan has shown to be gone.
#ifndef RVSM_CORE_BINNING_CLEARING_H_
#define RVSM_CORE_BINNING_CLEARING_H_

#include <optional>
#include <span>

#include "core/binning/tile_delta.h"
#include "core/evidence/sightings.h"

namespace rvsm {

// What a scan's rays say of one mark.
struct Testimony {
  static constexpr int kAllSides = 0b1111;

  bool hit = false;      // The scan hit the thing again.
  bool passed = false;   // Its nearest rays went past.
  int sides = 0;         // The quadrants that it proves empty.
  bool skimmed = false;  // A ray passed at the mark's very height.

  // Adds it to what the mark has had so far, and returns whether the thing has gone.
  bool AddTo(Mark& mark) const;
};

// For the mark of a return or a span, at `point` from the sensor.
Testimony TestimonyOf(const ScanImage& image, const Mark& mark, const Eigen::Vector3f& point);

// Tests the marks of one tile against one scan. Whatever a mark is part of must reach into one of
// the four quadrants around it by half its known size. So it has gone once rays have passed that
// close in all four, over kPassesToClear scans, with no hit in between.
class Clearing {
 public:
  // The delta's view has an origin.
  Clearing(const TileDelta& delta, int64_t time_ns);

  // Adds what the scan shows to `mark`, which is a copy of marks[i]. Returns whether it has gone.
  bool Clears(std::span<const Mark> marks, size_t i, Mark& mark) const {
    const int voxel = places_.Voxel(mark);
    return (in_view_ || filled_.test(voxel)) && Judge(marks, i, voxel, mark);
  }

 private:
  bool Judge(std::span<const Mark> marks, size_t i, int voxel, Mark& mark) const;
  bool IsOutOfSight(const Mark& mark, int voxel, bool flat) const;

  const BatchView& view_;
  const TileDelta& delta_;
  VoxelSet filled_;  // By returns that are not of the floor.
  Stamp stamp_;
  MarkPlaces places_;
  Eigen::Vector3f corner_;
  bool in_view_;  // Whether any ray, or the vehicle itself, may have come near the tile.
};

// For a mark on something too large to hide in a block that was seen through as a whole: the first
// of the passes that show it to be gone, if there are enough. The order of arrival plays no part.
std::optional<Stamp> SeenGone(const Mark& mark, const MarkPlaces& places, double tile_size_m,
                              const Sightings& sightings);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_CLEARING_H_
