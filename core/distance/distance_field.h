// The distance from any place to the nearest obstacle. It is worked out from the surface points
// for each query, so there is no volume to keep up to date.
#ifndef RVSM_CORE_DISTANCE_DISTANCE_FIELD_H_
#define RVSM_CORE_DISTANCE_DISTANCE_FIELD_H_

#include <span>
#include <vector>

#include "core/distance/obstacle_sites.h"
#include "core/distance/sorted_places.h"

namespace rvsm {

// The greatest distance that the options ask for, or why they are not valid for the map.
absl::StatusOr<double> CheckedMaxDistance(const MapReader& map, const DistanceOptions& options);

// To measure and send that many places at once.
inline size_t BytesToMeasure(size_t places) { return ObstacleSites::kLeastBytes + 160 * places; }

// One query's field. The map must outlive it. Not thread-safe.
class DistanceField {
 public:
  // As the options ask for it.
  static absl::StatusOr<DistanceField> Open(MapReader& map, const DistanceOptions& options);
  // Of these obstacles, up to `reach_m`. The options must be valid.
  DistanceField(MapReader& map, const DistanceOptions& options, std::span<const Obstacles> kinds,
                double reach_m);

  // A place's answer does not depend on the other places. One that is not finite, or that the
  // reader is not confined to, is unknown and has no distance unless that makes it an obstacle.
  absl::Status Measure(std::span<const Eigen::Vector3d> places, Distances& out);

 private:
  // The places' entries are counted from `offset`.
  absl::Status MeasureTile(const SortedPlaces::Group& group,
                           std::span<const Eigen::Vector3d> places, size_t offset, Distances& out);
  absl::Status Search(const TileKey& tile, ObstacleSites& obstacles);

  MapReader& map_;
  float reach_m_;
  bool unknown_is_obstacle_, answers_unknown_, has_zones_;
  std::vector<ObstacleSites> obstacles_;
  std::vector<TileKey> around_;  // The steps to the tiles within reach, nearest first.
  uint64_t tiles_searched_ = 0;

  SortedPlaces sorted_;
  NearestSites search_;
};

absl::StatusOr<Distances> QueryDistances(MapReader& map, std::span<const Eigen::Vector3d> places,
                                         const DistanceOptions& options);

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_DISTANCE_FIELD_H_
