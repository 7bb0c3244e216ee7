#include "core/distance/obstacle_sites.h"

namespace rvsm {
namespace {

// A surface point stands for the returns around it, which range noise and the gaps between points
// leave nearer than it. In columns.
constexpr float kPointRadius = 0.05F;

// Only the unknown voxels that have a known neighbour, or that may have one in the next tile, can
// be the nearest to a known place.
TaggedPoints UnknownVoxels(const OccupancyGrid& grid) {
  TaggedPoints sites;
  const int side = grid.lattice.voxels;
  VoxelSet known = grid.seen;
  known |= grid.occupied;
  const auto on_face = [side](int at) { return at == 0 || at == side - 1; };
  const auto middle = [per_voxel = 1 / static_cast<float>(side)](int at) {
    return (static_cast<float>(at) + 0.5F) * per_voxel;
  };
  for (int z = 0, i = 0; z < side; ++z) {
    sites.Reserve(sites.size + static_cast<size_t>(side) * side);
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x, ++i) {
        if (known.test(i)) continue;
        if (on_face(x) || on_face(y) || on_face(z) || known.test(i - 1) || known.test(i + 1) ||
            known.test(i - side) || known.test(i + side) || known.test(i - side * side) ||
            known.test(i + side * side)) {
          sites.Add(middle(x), middle(y), middle(z), kNoClass);
        }
      }
    }
  }
  return sites;
}

}  // namespace

ObstacleSites::ObstacleSites(MapReader& map, const DistanceOptions& options, Obstacles kind)
    : map_(map), kind_(kind), kept_(map.memory(), kLeastBytes, 16 << 20) {
  chosen_.fill(options.only_classes.empty());
  for (const uint8_t index : options.only_classes) chosen_[index] = true;
  for (const uint8_t index : options.without_classes) chosen_[index] = false;
  if (options.min_height_m > 0)
    least_height_ =
        1 + static_cast<int>(100 * options.min_height_m / SurfacePoint::kHeightStepCm + 1e-6);
}

float ObstacleSites::half_side() const {
  return kind_ == Obstacles::kSurfaces ? 0 : 0.5F / static_cast<float>(map_.lattice().voxels);
}

float ObstacleSites::radius() const {
  return kind_ == Obstacles::kSurfaces ? kPointRadius / static_cast<float>(map_.lattice().columns())
                                       : 0;
}

absl::StatusOr<ObstacleSites::Sites> ObstacleSites::UnknownIn(const TileKey& tile) {
  map_.grids().Shed();
  const OccupancyGrid* grid = map_.grids().Find(tile);
  RVSM_RETURN_IF_ERROR(map_.status());
  if (grid != nullptr) return std::make_shared<const TaggedPoints>(UnknownVoxels(*grid));
  if (!unseen_tile_)
    unseen_tile_ = std::make_shared<const TaggedPoints>(UnknownVoxels({map_.lattice()}));
  return unseen_tile_;
}

absl::StatusOr<ObstacleSites::Sites> ObstacleSites::SurfaceIn(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(const auto classed, map_.SurfaceOf(tile));
  if (!classed) return nullptr;
  const TileSurface& surface = *classed->surface;
  const float per_step = 1 / static_cast<float>(surface.steps());
  const int grain = kind_ == Obstacles::kSurfaces ? 1 : surface.steps_per_voxel();
  const auto place = [per_step, grain](int step) {
    if (grain > 1) step -= step % grain;
    return (static_cast<float>(step) + static_cast<float>(grain) / 2) * per_step;
  };
  TaggedPoints sites;
  sites.Reserve(surface.points.size());
  for (size_t i = 0; i < surface.points.size(); ++i) {
    const SurfacePoint& point = surface.points[i];
    uint8_t index = classed->classes[i];
    // The model smooths over small things, so a firm vote is enough to make one count.
    if (!chosen_[index] && point.firm != 0) index = point.vote;
    if (chosen_[index] && point.height >= least_height_)
      sites.Add(place(point.steps[0]), place(point.steps[1]), place(point.steps[2]), index);
  }
  return sites.size == 0 ? nullptr : std::make_shared<const TaggedPoints>(std::move(sites));
}

absl::StatusOr<const TaggedPoints*> ObstacleSites::In(const TileKey& tile) {
  auto it = held_.find(tile);
  if (it == held_.end()) {
    ++tiles_read_;
    RVSM_ASSIGN_OR_RETURN(auto sites,
                          kind_ == Obstacles::kUnknownVoxels ? UnknownIn(tile) : SurfaceIn(tile));
    if (kept_.TooMuch()) held_.clear();
    kept_.Add(64 + (sites && sites != unseen_tile_ ? 16 * sites->tags.size() : 0));
    it = held_.emplace(tile, std::move(sites)).first;
  }
  return it->second.get();
}

}  // namespace rvsm
