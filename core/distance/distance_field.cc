#include "core/distance/distance_field.h"

#include <algorithm>

#include "core/zones/zone_effects.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr size_t kPlacesAtOnce = 1 << 17;

static_assert(NearestSites::kNone == kNoClass);

std::vector<TileKey> TilesAround(double reach_tiles) {
  const auto gap = [](const TileKey& step) {
    return (Eigen::Array3i(step.x, step.y, step.z).abs() - 1).max(0).square().sum();
  };
  const int most = static_cast<int>(reach_tiles) + 1;
  std::vector<TileKey> steps;
  TileRange{{-most, -most, -most}, {most, most, most}}.ForEach([&](const TileKey& step) {
    if (gap(step) <= reach_tiles * reach_tiles) steps.push_back(step);
  });
  std::ranges::stable_sort(steps, {}, [&](const TileKey& step) {
    return std::pair(gap(step), step.x * step.x + step.y * step.y + step.z * step.z);
  });
  return steps;
}

}  // namespace

absl::StatusOr<double> CheckedMaxDistance(const MapReader& map, const DistanceOptions& options) {
  const double most_m = kMaxDistanceTiles * map.tile_size_m();
  if (!(options.max_distance_m >= 0 && options.max_distance_m <= most_m)) {
    return Invalid("the greatest distance is ", options.max_distance_m, " m; it must be from 0 to ",
                   most_m, " (", kMaxDistanceTiles, " tiles)");
  }
  if (options.min_height_m != 0 &&
      !(options.min_height_m >= kLeastMinHeightM && options.min_height_m <= kMaxMinHeightM)) {
    return Invalid("the least height is ", options.min_height_m, " m; it must be from ",
                   kLeastMinHeightM, " to ", kMaxMinHeightM,
                   ". For lower steps, use a costmap's distances");
  }
  for (const std::vector<uint8_t>* listed : {&options.only_classes, &options.without_classes}) {
    for (const uint8_t index : *listed) {
      if (index >= map.class_count() && index != kNoClass)
        return Invalid("there is no class ", index, "; the map has ", map.class_count());
    }
  }
  return options.max_distance_m > 0 ? options.max_distance_m
                                    : std::min(kDefaultMaxDistanceM, most_m);
}

absl::StatusOr<DistanceField> DistanceField::Open(MapReader& map, const DistanceOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const double reach_m, CheckedMaxDistance(map, options));
  std::vector<Obstacles> kinds = {Obstacles::kSurfaces};
  if (options.unknown == UnknownSpace::kObstacle) kinds.push_back(Obstacles::kUnknownVoxels);
  return DistanceField(map, options, kinds, reach_m);
}

DistanceField::DistanceField(MapReader& map, const DistanceOptions& options,
                             std::span<const Obstacles> kinds, double reach_m)
    : map_(map),
      reach_m_(static_cast<float>(reach_m)),
      unknown_is_obstacle_(std::ranges::count(kinds, Obstacles::kUnknownVoxels) > 0),
      answers_unknown_(options.unknown == UnknownSpace::kFree && !unknown_is_obstacle_),
      has_zones_(std::ranges::count(kinds, Obstacles::kSurfaces) > 0 &&
                 map.zones().Has(ZoneKind::kKeepOut)),
      around_(TilesAround((reach_m + map.voxel_size_m()) / map.tile_size_m())) {
  for (const Obstacles kind : kinds) obstacles_.emplace_back(map, options, kind);
}

absl::Status DistanceField::Search(const TileKey& tile, ObstacleSites& obstacles) {
  search_.Begin(obstacles.half_side(),
                reach_m_ / static_cast<float>(map_.tile_size_m()) + obstacles.radius());
  for (const TileKey& step : around_) {
    const Eigen::Array3f shift = Eigen::Array3i(step.x, step.y, step.z).cast<float>();
    if (!search_.Wants({shift, shift + 1})) continue;
    if (++tiles_searched_ > kMaxDistanceSearches || obstacles.tiles_read() > kMaxRegionTiles) {
      return Invalid("the places are so scattered that more than ", kMaxRegionTiles,
                     " tiles would be read, or ", kMaxDistanceSearches,
                     " searched; ask for fewer places, or for a smaller distance");
    }
    RVSM_ASSIGN_OR_RETURN(const TaggedPoints* sites, obstacles.In(tile + step));
    if (sites != nullptr) search_.Offer(*sites, shift);
  }
  search_.Finish();
  return map_.CheckCancelled();
}

absl::Status DistanceField::MeasureTile(const SortedPlaces::Group& group,
                                        std::span<const Eigen::Vector3d> places, size_t offset,
                                        Distances& out) {
  map_.grids().Shed();
  const OccupancyGrid* grid = map_.grids().Find(group.tile);
  RVSM_RETURN_IF_ERROR(map_.status());
  const Lattice lattice = map_.lattice();
  Occupancy* const states = &out.occupancy[offset];
  size_t answered = 0;
  for (const SortedPlaces::Place place : group.places) {
    const Occupancy state = states[place.index] =
        grid != nullptr
            ? grid->State(lattice.Index(lattice.VoxelAlong(place.x), lattice.VoxelAlong(place.y),
                                        lattice.VoxelAlong(place.z)))
            : Occupancy::kUnknown;
    group.places[answered] = place;
    answered += answers_unknown_ || state != Occupancy::kUnknown ? 1 : 0;
  }
  if (answered == 0) return absl::OkStatus();
  const std::span<const uint32_t> indices =
      sorted_.AlongCurve(group.places.first(answered), search_.places);

  const float tile_m = static_cast<float>(map_.tile_size_m()), reach_m = reach_m_;
  float* const distances_m = &out.distance_m[offset];
  Eigen::Vector3f* const gradients = &out.gradient[offset];
  uint8_t* const classes = &out.surface_class[offset];
  for (ObstacleSites& obstacles : obstacles_) {
    RVSM_RETURN_IF_ERROR(Search(group.tile, obstacles));
    const float radius = obstacles.radius();
    const bool is_first = &obstacles == obstacles_.data();
    const TaggedPoints& found = search_.found;
    const float *x = found.at[0].data(), *y = found.at[1].data(), *z = found.at[2].data(),
                *lengths = search_.distances.data();
    const int32_t* tags = found.tags.data();
    for (size_t i = 0; i < answered; ++i) {
      const size_t soon = indices[std::min(i + 24, answered - 1)];
      __builtin_prefetch(&distances_m[soon], 1), __builtin_prefetch(&gradients[soon], 1);
      const float distance_m = std::min(std::max(tile_m * (lengths[i] - radius), 0.0F), reach_m);
      const size_t index = indices[i];
      if (!is_first && distance_m >= distances_m[index]) continue;
      distances_m[index] = distance_m;
      gradients[index].x() = x[i], gradients[index].y() = y[i], gradients[index].z() = z[i];
      classes[index] = static_cast<uint8_t>(tags[i]);
    }
  }
  if (!has_zones_) return absl::OkStatus();
  const Eigen::AlignedBox3d around =
      Grown(InMetres(BoxOf(group.tile), map_.tile_size_m()), reach_m);
  const std::vector<Prism> keep_out = map_.zones().Meeting(ZoneKind::kKeepOut, around);
  for (const uint32_t index : indices)
    MeasureToZones(keep_out, places[offset + index], offset + index, out);
  return absl::OkStatus();
}

absl::Status DistanceField::Measure(std::span<const Eigen::Vector3d> places, Distances& out) {
  if (places.size() > INT32_MAX / 2) return Invalid("over 2^30 points in one query");
  const float unanswered = unknown_is_obstacle_ ? 0 : NAN;
  out.distance_m.assign(places.size(), unanswered);
  out.gradient.assign(places.size(), Eigen::Vector3f::Constant(unanswered));
  out.surface_class.assign(places.size(), kNoClass);
  out.occupancy.assign(places.size(), Occupancy::kUnknown);
  for (size_t offset = 0; offset < places.size(); offset += kPlacesAtOnce) {
    const auto some = places.subspan(offset, std::min(kPlacesAtOnce, places.size() - offset));
    for (const SortedPlaces::Group& group : sorted_.ByTile(some, map_.tiling()))
      RVSM_RETURN_IF_ERROR(MeasureTile(group, places, offset, out));
  }
  out.freshness = map_.freshness();
  return absl::OkStatus();
}

absl::StatusOr<Distances> QueryDistances(MapReader& map, std::span<const Eigen::Vector3d> places,
                                         const DistanceOptions& options) {
  RVSM_ASSIGN_OR_RETURN(DistanceField field, DistanceField::Open(map, options));
  Distances distances;
  RVSM_RETURN_IF_ERROR(field.Measure(places, distances));
  return distances;
}

}  // namespace rvsm
