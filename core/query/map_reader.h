// One query's view of a map. The Mapper, the local map and the server all answer through it.
#ifndef RVSM_CORE_QUERY_MAP_READER_H_
#define RVSM_CORE_QUERY_MAP_READER_H_

#include <Eigen/Core>
#include <span>

#include "core/query/tile_memo.h"
#include "core/query/tiles.h"
#include "core/space/locate.h"
#include "core/status_macros.h"
#include "rvsm/answers.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// It calls `check` now and then, so that a long query ends soon after it is cancelled. The tiles
// must outlive it. Not thread-safe.
class MapReader {
 public:
  MapReader(const MapSpec& spec, Tiles& tiles, CancelCheck check = absl::OkStatus,
            QueryMemory memory = {});
  MapReader(const MapReader&) = delete;
  MapReader& operator=(const MapReader&) = delete;

  // Makes Query answer "unknown" outside the box.
  void Confine(const Eigen::Vector3d& low, const Eigen::Vector3d& high) {
    tiling_.low = {low.x(), low.y(), low.z()};
    tiling_.high = {high.x(), high.y(), high.z()};
  }

  // Fills the arrays of `out` that `fields` asks for and empties the others. A point that is not
  // finite is unknown.
  absl::Status Query(std::span<const Eigen::Vector3d> points, const Fields& fields, Answers& out);

  double tile_size_m() const { return tiling_.tile_size_m; }
  const Tiling& tiling() const { return tiling_; }
  const Lattice& lattice() const { return lattice_; }
  double voxel_size_m() const { return tiling_.tile_size_m / lattice_.voxels; }
  size_t class_count() const { return class_count_; }
  size_t first_class_count() const { return first_class_count_; }  // When the map was created.
  const ZoneSet& zones() const { return *zones_; }
  Tiles& tiles() { return tiles_; }
  absl::Status CheckLattice(const Lattice& of_tile) const;
  // It knows no class that the map gained after the reader was made.
  absl::StatusOr<Tiles::Model> ModelOf(const TileKey& tile);
  // Null for a tile without marks.
  absl::StatusOr<SharedEvidence> MarksOf(const TileKey& tile);
  // Of scans alone, whereas grids() has the zones too. Null for a tile that nothing has reached.
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile);
  // Null for a tile in which nothing stands.
  absl::StatusOr<std::shared_ptr<const ClassedSurface>> SurfaceOf(const TileKey& tile);
  // Null for a tile without points.
  absl::StatusOr<SharedEvidence> PointsOf(const TileKey& tile);
  absl::Status CheckCancelled() const { return check_(); }
  // Call before the query uses this much besides the reader's own tiles. It may wait.
  absl::Status Reserve(size_t bytes) const {
    return memory_.reserve(2 * TileMemo<Submap>::kLeastBytes + bytes);
  }
  const QueryMemory& memory() const { return memory_; }
  // How many times a tile has been read from the source.
  size_t loads() const { return loads_; }
  size_t grids_read() const { return grids_read_; }  // Those that gave an occupancy grid.
  // Of all the submaps consulted so far.
  const Freshness& freshness() const { return freshness_; }
  TileMemo<Submap>& submaps() { return submaps_; }
  TileMemo<OccupancyGrid>& grids() { return grids_; }
  absl::Status status() const {
    return submaps_.status().ok() ? grids_.status() : submaps_.status();
  }

 private:
  absl::Status CountLoad();
  absl::StatusOr<std::shared_ptr<const Submap>> LoadSubmap(const TileKey& tile);
  absl::Status QueryClasses(std::span<const Eigen::Vector3d> points, const Fields& fields,
                            Answers& out);
  void CalibrateAnswer(size_t index, std::span<float> probabilities, Answers& out) const;
  // Gives `visit` the index, the tile and the place in it of each point whose tile has a value.
  template <typename T, typename Visit>
  absl::Status VisitPoints(std::span<const Eigen::Vector3d> points, TileMemo<T>& memo, Visit visit);
  absl::Status QueryOccupancy(std::span<const Eigen::Vector3d> points, Answers& out);
  void FixClasses(std::span<const Eigen::Vector3d> points, Answers& out) const;
  absl::Status QueryLastSeen(std::span<const Eigen::Vector3d> points, Answers& out);

  Tiles& tiles_;
  const SharedZones zones_;
  const Calibration calibration_;
  const CancelCheck check_;
  const QueryMemory memory_;
  size_t loads_ = 0, grids_read_ = 0;
  Freshness freshness_;
  Tiling tiling_;
  Lattice lattice_;
  size_t class_count_, first_class_count_;
  TileMemo<Submap> submaps_;
  TileMemo<OccupancyGrid> grids_;
  std::unique_ptr<TileMemo<TileEvidence>> evidence_;  // Only if times are asked for.
};

// How many places go in one chunk of a streamed answer, which stays well under gRPC's 4 MiB.
size_t AnswersPerChunk(const Fields& fields, size_t class_count);
// To work out and send the answers for that many places at once.
size_t BytesToAnswer(size_t places, const Fields& fields, size_t class_count);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_MAP_READER_H_
