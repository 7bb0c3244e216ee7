#include "core/distance/distance_field.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>

#include "rvsm/limits.h"

namespace rvsm {
namespace {

// A place's sort key, from the top: its tile's number, its Morton code and its own number.
constexpr int kPlaceBits = 17, kMortonSteps = 64, kMortonBits = 18;
constexpr size_t kPlacesAtOnce = size_t{1} << kPlaceBits;
constexpr auto kSpreadSteps = [] {
  std::array<uint32_t, kMortonSteps + 1> spread{};
  for (int i = 0; i <= kMortonSteps; ++i) spread[i] = SpreadBits(std::min(i, kMortonSteps - 1));
  return spread;
}();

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
  if (!(options.min_height_m >= 0 && options.min_height_m <= kMaxMinHeightM)) {
    return Invalid("the least height is ", options.min_height_m, " m; it must be from 0 to ",
                   kMaxMinHeightM);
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
      around_(TilesAround((reach_m + map.voxel_size_m()) / map.tile_size_m())) {
  for (const Obstacles kind : kinds) obstacles_.emplace_back(map, options, kind);
}

void DistanceField::Sort(std::span<const Eigen::Vector3d> places, size_t offset, Distances& out) {
  absl::flat_hash_map<TileKey, uint64_t> numbers;
  tiles_.clear(), order_.resize(places.size()), local_.resize(places.size());
  uint64_t* key = order_.data();
  const Lattice lattice = map_.lattice();
  LocatedPoints located;
  TileKey last{LocatedPoints::kNowhere};
  const OccupancyGrid* grid = nullptr;
  uint64_t number = 0;
  for (size_t begin = 0; begin < places.size(); begin += LocatedPoints::kCapacity) {
    const size_t count = std::min(LocatedPoints::kCapacity, places.size() - begin);
    LocatePoints(places[begin].data(), count, map_.tiling(), 0, located);
    std::array<Occupancy, LocatedPoints::kCapacity> states{};
    for (size_t i = 0; i < count; ++i) {
      const TileKey tile{located.tile[0][i], located.tile[1][i], located.tile[2][i]};
      if (tile.x == LocatedPoints::kNowhere) continue;
      if (tile != last) {
        number = numbers.try_emplace(tile, tiles_.size()).first->second;
        if (number == tiles_.size()) tiles_.push_back(tile), map_.grids().Shed();
        grid = map_.grids().Find(last = tile);
      }
      const float x = located.local[0][i], y = located.local[1][i], z = located.local[2][i];
      if (grid != nullptr) {
        states[i] = grid->State(
            lattice.Index(lattice.VoxelAlong(x), lattice.VoxelAlong(y), lattice.VoxelAlong(z)));
      }
      if (!answers_unknown_ && states[i] == Occupancy::kUnknown) continue;
      const auto spread = [](float at) {
        return kSpreadSteps[static_cast<int>(at * kMortonSteps)];
      };
      local_[begin + i] = {x, y, z};
      *key++ = (number << kMortonBits | spread(x) | spread(y) << 1 | spread(z) << 2) << kPlaceBits |
               (begin + i);
    }
    std::copy_n(states.begin(), count, &out.occupancy[offset + begin]);
  }
  order_.resize(key - order_.data());
  hwy::Sorter()(order_.data(), order_.size(), hwy::SortAscending());
}

absl::Status DistanceField::Search(const TileKey& tile, ObstacleSites& obstacles) {
  search_.Begin(obstacles.half_side(),
                reach_m_ / static_cast<float>(map_.tile_size_m()) + obstacles.radius());
  for (const TileKey& step : around_) {
    const Eigen::Array3f shift = Eigen::Array3i(step.x, step.y, step.z).cast<float>();
    if (!search_.Wants({shift, shift + 1})) continue;
    if (++tiles_searched_ > kMaxDistanceSearches) {
      return Invalid("the places are so scattered that more than ", kMaxDistanceSearches,
                     " tiles would be searched; ask for fewer, or for a smaller distance");
    }
    RVSM_ASSIGN_OR_RETURN(const TaggedPoints* sites, obstacles.In(tile + step));
    search_.Offer(*sites, shift);
  }
  search_.Finish();
  return map_.CheckCancelled();
}

absl::Status DistanceField::MeasureTile(std::span<const uint64_t> keys, size_t offset,
                                        Distances& out) {
  search_.places.size = 0;
  search_.places.Reserve(keys.size());
  // The places' entries are scattered, so they are fetched ahead.
  const auto soon = [keys](size_t i) {
    return keys[std::min(i + 24, keys.size() - 1)] % kPlacesAtOnce;
  };
  for (size_t i = 0; i < keys.size(); ++i) {
    __builtin_prefetch(&local_[soon(i)]);
    const std::array<float, 3>& at = local_[keys[i] % kPlacesAtOnce];
    search_.places.Add(at[0], at[1], at[2],
                       static_cast<int32_t>((keys[i] >> kPlaceBits) % (1 << kMortonBits)));
  }
  const float tile_m = static_cast<float>(map_.tile_size_m()), reach_m = reach_m_;
  float* const distances_m = &out.distance_m[offset];
  Eigen::Vector3f* const gradients = &out.gradient[offset];
  uint8_t* const classes = &out.surface_class[offset];
  for (ObstacleSites& obstacles : obstacles_) {
    RVSM_RETURN_IF_ERROR(Search(tiles_[keys[0] >> (kMortonBits + kPlaceBits)], obstacles));
    const float radius = obstacles.radius();
    const bool is_first = &obstacles == obstacles_.data();
    const TaggedPoints& found = search_.found;
    const float *x = found.at[0].data(), *y = found.at[1].data(), *z = found.at[2].data(),
                *lengths = search_.distances.data();
    const int32_t* tags = found.tags.data();
    for (size_t i = 0; i < keys.size(); ++i) {
      __builtin_prefetch(&distances_m[soon(i)], 1), __builtin_prefetch(&gradients[soon(i)], 1);
      const float distance_m = std::min(std::max(tile_m * (lengths[i] - radius), 0.0F), reach_m);
      const size_t index = keys[i] % kPlacesAtOnce;
      if (!is_first && distance_m >= distances_m[index]) continue;
      distances_m[index] = distance_m;
      gradients[index].x() = x[i], gradients[index].y() = y[i], gradients[index].z() = z[i];
      classes[index] = static_cast<uint8_t>(tags[i]);
    }
  }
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
    Sort(places.subspan(offset, std::min(kPlacesAtOnce, places.size() - offset)), offset, out);
    RVSM_RETURN_IF_ERROR(map_.status());
    for (size_t first = 0, end = 0; first < order_.size(); first = end) {
      const uint64_t last_key = order_[first] | ((uint64_t{1} << (kMortonBits + kPlaceBits)) - 1);
      end = std::ranges::upper_bound(order_, last_key) - order_.begin();
      RVSM_RETURN_IF_ERROR(MeasureTile(std::span(order_).subspan(first, end - first), offset, out));
    }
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
