#include "client/local_tiles.h"

#include <algorithm>

#include "core/spec/added_classes.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/maps.h"
#include "wire/surface_codec.h"
#include "wire/watch.h"
#include "wire/zones.h"

namespace rvsm {

// A search looks a little farther than it answers.
double LocalTiles::margin_m() const {
  return max_distance_m_ > 0 ? max_distance_m_ + 2 * VoxelSizeM(*spec_) : 0;
}

absl::StatusOr<TileRange> LocalTiles::TilesFor(const Eigen::AlignedBox3d& region) const {
  const double most_m = (kMaxDistanceTiles + kMaxSphereRadiusTiles) * spec_->tile_size_m;
  if (!(max_distance_m_ >= 0 && max_distance_m_ <= most_m))
    return Invalid("max_distance_m is ", max_distance_m_, "; it must be from 0 to ", most_m);
  return WatchedTiles(region, margin_m(), spec_->tile_size_m);
}

absl::Status LocalTiles::Update(const v1::TileUpdate& update, Tile& tile) const {
  if (update.has_submap()) {
    RVSM_ASSIGN_OR_RETURN(tile.submap, Submap::Decode(update.submap(), spec_->classes.size()));
  }
  if (update.has_occupancy()) {
    RVSM_ASSIGN_OR_RETURN(OccupancyGrid grid, OccupancyGrid::Decode(update.occupancy()));
    tile.grid = std::make_shared<const OccupancyGrid>(std::move(grid));
    tile.grid_digest = DigestOf(update.occupancy());
  }
  auto surface = tile.surface ? tile.surface->surface : nullptr;
  if (update.has_surface()) {
    RVSM_ASSIGN_OR_RETURN(surface, DecodeSurface(update.surface(), spec_->classes.size()));
    tile.surface_digest = DigestOf(update.surface());
  }
  if (update.has_surface() || update.has_submap())
    tile.surface = ClassedSurface::Of(std::move(surface), tile.submap);
  return absl::OkStatus();
}

// A zone that comes or goes counts as a change to the tiles that it may reach.
absl::Status LocalTiles::Redefine(const v1::WatchResponse& response, const TileRange& range,
                                  std::vector<TileChange>& changes) {
  MapSpec spec = FromProto(response.spec());
  if (!HasOnlyGrown(*spec_, spec)) return MapReplaced();
  RVSM_ASSIGN_OR_RETURN(std::vector<Zone> list, FromProto(response.zones()));
  RVSM_ASSIGN_OR_RETURN(SharedZones zones, ZoneSet::Of(std::move(list), spec));
  std::vector<Zone> differing;
  for (const auto& [these, others] : {std::pair(zones_, zones), {zones, zones_}}) {
    differing.clear();
    std::ranges::copy_if(
        these->list(), std::back_inserter(differing), [&list = others->list()](const Zone& zone) {
          const auto same = std::ranges::lower_bound(list, zone.name, {}, &Zone::name);
          return same == list.end() || *same != zone;
        });
    if (differing.empty()) continue;
    RVSM_ASSIGN_OR_RETURN(const SharedZones changed, ZoneSet::Of(differing, spec));
    range.ForEach([&](const TileKey& tile) {
      const Eigen::AlignedBox3d box = InMetres(BoxOf(tile), spec.tile_size_m);
      const bool classes = !changed->Meeting(ZoneKind::kClass, box).empty(),
                 solid = !changed->Meeting(ZoneKind::kKeepOut, box).empty();
      if (classes || solid) changes.push_back({box, classes, solid, solid && max_distance_m_ > 0});
    });
  }
  if (spec.calibration != spec_->calibration) {
    for (const auto& [key, tile] : tiles_) {
      if (tile.submap)
        changes.push_back(
            {InMetres(BoxOf(key), spec.tile_size_m), true, false, tile.surface != nullptr});
    }
  }
  spec_ = std::make_shared<const MapSpec>(std::move(spec)), zones_ = std::move(zones);
  return absl::OkStatus();
}

// It has the bytes that a server would send, so that the server need not.
absl::Status LocalTiles::AddFileTile(const MapFileReader& file, const MapFileReader::Tile& tile,
                                     v1::TileUpdate& update) const {
  ToProto(tile.tile, *update.mutable_tile());
  if (tile.submap_bytes > 0) {
    RVSM_ASSIGN_OR_RETURN(*update.mutable_submap(), file.Read(tile.submap));
  }
  if (!occupancy_ || !tile.has_evidence) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, file.EvidenceOf(tile.tile));
  update.set_occupancy(OccupancyOf(evidence)->Encode());
  if (max_distance_m_ == 0) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(*update.mutable_surface(),
                        EncodeSurface(TileSurface::Of(evidence, spec_->tile_size_m).get()));
  return absl::OkStatus();
}

absl::StatusOr<std::vector<TileChange>> LocalTiles::FillFrom(const MapFileReader& file,
                                                             const Eigen::AlignedBox3d& region) {
  RVSM_ASSIGN_OR_RETURN(const TileRange range, TilesFor(region));
  const TileRange held = TilesFor(region_).value_or(RangeOf(TileBox()));
  v1::WatchResponse response;
  ToProto(region, *response.mutable_box());
  response.set_caught_up(true);
  response.set_surface_encoding(kNewestSurfaceEncoding);
  absl::Status status;
  range.ForEach([&](const TileKey& key) {
    const MapFileReader::Tile* tile = file.Find(key);
    if (tile != nullptr && !held.Contains(key) && !tiles_.contains(key))
      status.Update(AddFileTile(file, *tile, *response.add_tiles()));
  });
  RVSM_RETURN_IF_ERROR(status);
  return Apply(response);
}

absl::StatusOr<std::vector<TileChange>> LocalTiles::Apply(const v1::WatchResponse& response) {
  const Eigen::AlignedBox3d box = FromProto(response.box());
  // Without this, a server that sends no surfaces would make all space read as open.
  if (max_distance_m_ > 0 && response.surface_encoding() == 0)
    return absl::UnimplementedError("the server is too old to send what distances need");
  RVSM_ASSIGN_OR_RETURN(const TileRange range, TilesFor(box));
  absl::erase_if(tiles_, [&range](const auto& entry) { return !range.Contains(entry.first); });
  std::vector<TileChange> changes;
  if (response.has_spec()) RVSM_RETURN_IF_ERROR(Redefine(response, range, changes));
  for (const v1::TileUpdate& update : response.tiles()) {
    const TileKey key = FromProto(update.tile());
    RVSM_RETURN_IF_ERROR(Update(update, tiles_[key]));
    const Eigen::Vector3d corner(key.x, key.y, key.z);
    changes.push_back(
        {{corner * spec_->tile_size_m, (corner + Eigen::Vector3d::Ones()) * spec_->tile_size_m},
         update.has_submap(),
         update.has_occupancy(),
         update.has_surface()});
  }
  region_ = response.caught_up() ? box : region_.intersection(box);
  if (response.caught_up()) freshness_ = FromProto(response.freshness());
  return changes;
}

void LocalTiles::Describe(v1::WatchRequest& request) const {
  request.set_definition(true);
  request.set_occupancy(occupancy_);
  if (max_distance_m_ > 0) {
    request.set_surface_encoding(kNewestSurfaceEncoding);
    request.set_margin_m(margin_m());
  }
  for (const auto& [key, tile] : tiles_) {
    v1::HeldTile& held = *request.add_held();
    ToProto(key, *held.mutable_tile());
    held.set_submap_digest(tile.submap ? DigestOf(tile.submap->encoded()) : 0);
    held.set_occupancy_digest(tile.grid_digest);
    held.set_surface_digest(tile.surface_digest);
  }
}

class LocalTiles::View final : public Tiles {
 public:
  explicit View(const LocalTiles& held) : tiles_(held.tiles_), zones_(held.zones_) {}

  absl::StatusOr<Model> ModelOf(const TileKey& tile) override {
    const auto it = tiles_.find(tile);
    return Model{it == tiles_.end() ? nullptr : it->second.submap};
  }
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override {
    const auto it = tiles_.find(tile);
    return it == tiles_.end() ? nullptr : it->second.grid;
  }
  absl::StatusOr<std::shared_ptr<const ClassedSurface>> SurfaceOf(
      const TileKey& tile, const std::shared_ptr<const Submap>& /*submap*/,
      double /*tile_size_m*/) override {
    const auto it = tiles_.find(tile);
    return it == tiles_.end() ? nullptr : it->second.surface;
  }
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& /*tile*/) override {
    return NoEvidence();
  }
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& /*range*/) override {
    return NoEvidence();
  }
  absl::StatusOr<std::vector<TileKey>> WithEvidence(const TileRange& /*range*/) override {
    return NoEvidence();
  }
  SharedZones zones() const override { return zones_; }

 private:
  static absl::Status NoEvidence() {
    return absl::FailedPreconditionError(
        "a local map has no evidence, and so no times; ask the server");
  }

  const absl::flat_hash_map<TileKey, Tile>& tiles_;
  const SharedZones zones_;
};

void LocalTiles::Read(const CancelCheck& check, absl::FunctionRef<void(MapReader&)> query) const {
  View view(*this);
  MapReader reader(*spec_, view, check);
  // Just outside the region some of the tiles that matter are missing, so the answer would be
  // wrong.
  reader.Confine(region_.min(), region_.max());
  query(reader);
}

absl::StatusOr<DistanceOptions> LocalTiles::WithinReach(DistanceOptions options,
                                                        double radius_m) const {
  const double rest_m = max_distance_m_ - radius_m;
  if (rest_m <= 0 || options.max_distance_m > rest_m + 1e-9) {
    return absl::FailedPreconditionError(
        absl::StrCat("the local map keeps surfaces up to ", max_distance_m_,
                     " m away, which is too little for a distance of ", options.max_distance_m,
                     " m and a radius of ", radius_m, " m; raise LocalMapOptions::max_distance_m"));
  }
  if (options.max_distance_m == 0)
    options.max_distance_m = std::min(rest_m, kMaxDistanceTiles * spec_->tile_size_m);
  return options;
}

}  // namespace rvsm
