// The tiles a local map holds at one moment.
#ifndef RVSM_CLIENT_LOCAL_TILES_H_
#define RVSM_CLIENT_LOCAL_TILES_H_

#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "client/map_files/map_file_reader.h"
#include "core/query/map_reader.h"
#include "rvsm/local_map.h"
#include "rvsm/v1/watch.pb.h"

namespace rvsm {

inline absl::Status MapReplaced() {
  return absl::FailedPreconditionError("the map was replaced by one with another spec");
}

// Copies share the tiles' contents, so an update is made on a copy while queries use the original.
class LocalTiles {
 public:
  // With a greatest distance, it holds the surfaces too.
  LocalTiles(MapSpec spec, SharedZones zones, bool occupancy, double max_distance_m)
      : spec_(std::make_shared<const MapSpec>(std::move(spec))),
        zones_(std::move(zones)),
        occupancy_(occupancy || max_distance_m > 0),
        max_distance_m_(max_distance_m) {}

  // The tiles that it holds for a region.
  absl::StatusOr<TileRange> TilesFor(const Eigen::AlignedBox3d& region) const;
  // Adds what it needs and what it holds to a watch's first request.
  void Describe(v1::WatchRequest& request) const;
  absl::StatusOr<std::vector<TileChange>> Apply(const v1::WatchResponse& response);
  // Moves to the region, with the file's tiles where it has none from the server.
  absl::StatusOr<std::vector<TileChange>> FillFrom(const MapFileReader& file,
                                                   const Eigen::AlignedBox3d& region);

  // Runs a query that is confined to the region.
  void Read(const CancelCheck& check, absl::FunctionRef<void(MapReader&)> query) const;
  // The options with their default distance, or why the tiles do not reach far enough for them and
  // a sphere of that radius.
  absl::StatusOr<DistanceOptions> WithinReach(DistanceOptions options, double radius_m = 0) const;

  const Freshness& freshness() const { return freshness_; }  // Of the whole map.
  const MapSpec& spec() const { return *spec_; }
  const ZoneSet& zones() const { return *zones_; }
  const Eigen::AlignedBox3d& region() const { return region_; }

 private:
  class View;
  struct Tile {
    std::shared_ptr<const Submap> submap;
    std::shared_ptr<const OccupancyGrid> grid;
    std::shared_ptr<const ClassedSurface> surface;
    uint64_t grid_digest = 0, surface_digest = 0;
  };

  absl::Status Update(const v1::TileUpdate& update, Tile& tile) const;
  absl::Status Redefine(const v1::WatchResponse& response, const TileRange& range,
                        std::vector<TileChange>& changes);
  absl::Status AddFileTile(const MapFileReader& file, const MapFileReader::Tile& tile,
                           v1::TileUpdate& update) const;
  double margin_m() const;

  std::shared_ptr<const MapSpec> spec_;
  SharedZones zones_;
  bool occupancy_;
  double max_distance_m_;
  absl::flat_hash_map<TileKey, Tile> tiles_;
  Eigen::AlignedBox3d region_;  // All of whose tiles are here.
  Freshness freshness_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_LOCAL_TILES_H_
