// One query's view of a map. The server and the SDK's local map both answer through it.
#ifndef RVSM_CORE_QUERY_MAP_READER_H_
#define RVSM_CORE_QUERY_MAP_READER_H_

#include <Eigen/Core>
#include <span>

#include "core/evidence/cells.h"
#include "core/evidence/occupancy_grid.h"
#include "core/evidence/sightings.h"
#include "core/query/tile_memo.h"
#include "core/space/locate.h"
#include "core/submap/submap.h"
#include "rvsm/answers.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// Not thread-safe.
class MapReader {
 public:
  MapReader(const MapSpec& spec, TileSource<Submap> submaps, TileSource<OccupancyGrid> grids)
      : tiling_{spec.tile_size_m},
        class_count_(spec.classes.size()),
        submaps_(std::move(submaps)),
        grids_(std::move(grids)) {}

  // Makes Query answer "unknown" outside the box.
  void Confine(const Eigen::Vector3d& low, const Eigen::Vector3d& high) {
    tiling_.low = {low.x(), low.y(), low.z()};
    tiling_.high = {high.x(), high.y(), high.z()};
  }

  // Fills the arrays of `out` that `fields` asks for and empties the others. A point that is not
  // finite is unknown.
  absl::Status Query(std::span<const Eigen::Vector3d> points, const Fields& fields, Answers& out);

  double tile_size_m() const { return tiling_.tile_size_m; }
  double voxel_size_m() const { return tiling_.tile_size_m / kVoxelsPerTile; }
  size_t class_count() const { return class_count_; }
  TileMemo<Submap>& submaps() { return submaps_; }
  TileMemo<OccupancyGrid>& grids() { return grids_; }
  absl::Status status() const {
    return submaps_.status().ok() ? grids_.status() : submaps_.status();
  }

 private:
  void QueryClasses(std::span<const Eigen::Vector3d> points, Detail detail, Answers& out);
  void QueryOccupancy(std::span<const Eigen::Vector3d> points, Answers& out);

  Tiling tiling_;
  size_t class_count_;
  TileMemo<Submap> submaps_;
  TileMemo<OccupancyGrid> grids_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_MAP_READER_H_
