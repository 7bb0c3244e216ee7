#include "core/objects/object_query.h"

#include <numeric>

#include "core/objects/footprint.h"

namespace rvsm {
namespace {

constexpr double kDefaultGapCells = 2.5, kMostGapCells = 10;
constexpr double kUprightGapCells =
    5;                           // A LiDAR's rings, and a car's windows, leave gaps this high.
constexpr int kMarginTiles = 2;  // So that a thing at the edge of the box is whole.
constexpr uint32_t kLeastObjectCells = 6, kSurelyEnoughCells = 40, kTypicalShare = 20;

// The surface of one class in one cell, or in a run of cells above each other.
struct Stack {
  uint8_t class_index;
  std::array<int64_t, 2> column;
  double low, high;
  Eigen::Vector2d sum;     // Of its points.
  Eigen::Vector3d sample;  // One of them.
  uint32_t points, cells;

  Eigen::Vector2d middle() const { return sum / points; }
  auto key() const { return std::pair(class_index, column); }
};

// Sorts them, and joins those of one column that are near enough.
void JoinStacks(std::vector<Stack>& stacks, double cell_m) {
  std::ranges::sort(stacks, {},
                    [](const Stack& stack) { return std::pair(stack.key(), stack.low); });
  size_t kept = 0;
  for (const Stack& next : stacks) {
    Stack* last = kept > 0 ? &stacks[kept - 1] : nullptr;
    if (last == nullptr || last->key() != next.key() ||
        next.low - last->high > kUprightGapCells * cell_m) {
      stacks[kept++] = next;
      continue;
    }
    const bool shares_cell = std::floor(next.low / cell_m) == std::floor(last->high / cell_m);
    last->cells += next.cells - (shares_cell ? 1 : 0);
    last->high = std::max(last->high, next.high), last->sum += next.sum,
    last->points += next.points;
  }
  stacks.resize(kept);
}

absl::StatusOr<std::vector<Stack>> GatherStacks(MapReader& map, const ObjectQuery& query) {
  const double tile_m = map.tile_size_m(), cell_m = tile_m / kCellsPerTile;
  RVSM_ASSIGN_OR_RETURN(TileRange range, TilesUnder(query.box, tile_m, std::nullopt));
  range = {range.low + TileKey{-kMarginTiles, -kMarginTiles, -kMarginTiles},
           range.high + TileKey{kMarginTiles, kMarginTiles, kMarginTiles}};
  RVSM_ASSIGN_OR_RETURN(const std::vector<TileKey> tiles, map.tiles().WithPoints(range));
  std::array<bool, 256> chosen{};
  std::fill_n(chosen.begin(), map.class_count(), query.classes.empty());
  for (const uint8_t index : query.classes) chosen[index] = true;
  std::array<int64_t, 256> on_floor_lead{};
  std::vector<Stack> stacks, in_tile;
  for (const TileKey& tile : tiles) {
    RVSM_ASSIGN_OR_RETURN(const auto classed, map.SurfaceOf(tile));
    if (!classed) continue;
    in_tile.clear();
    for (size_t i = 0; i < classed->classes.size(); ++i) {
      const uint8_t index = classed->classes[i];
      const SurfacePoint& point = classed->surface->points[i];
      on_floor_lead[index] += point.on_floor() ? 1 : -1;
      // The model spreads a class over the floor around a thing, which would join it to the next.
      if (!chosen[index] || (point.on_floor() && point.vote != index)) continue;
      const Eigen::Vector3d at = CornerOf(tile, tile_m) + tile_m * classed->surface->PlaceOf(i);
      const Eigen::Array<int64_t, 3, 1> cell = (at.array() / cell_m).floor().cast<int64_t>();
      in_tile.push_back({index, {cell.x(), cell.y()}, at.z(), at.z(), at.head<2>(), at, 1, 1});
    }
    JoinStacks(in_tile, cell_m);
    if (stacks.size() + in_tile.size() > kMaxObjectColumns)
      return Invalid("the classes fill more than ", kMaxObjectColumns,
                     " columns; take the box in parts");
    if (stacks.size() + in_tile.size() > stacks.capacity())
      RVSM_RETURN_IF_ERROR(
          map.Reserve(4 * sizeof(Stack) * (stacks.size() + in_tile.size()) + (4 << 20)));
    stacks.insert(stacks.end(), in_tile.begin(), in_tile.end());
  }
  if (query.classes.empty())
    std::erase_if(stacks, [&](const Stack& stack) { return on_floor_lead[stack.class_index] > 0; });
  JoinStacks(stacks, cell_m);
  return stacks;
}

// The numbers of the stacks of each connected thing.
absl::StatusOr<std::vector<std::vector<uint32_t>>> Connect(const MapReader& map,
                                                           std::span<const Stack> stacks,
                                                           double gap_m) {
  const double cell_m = map.tile_size_m() / kCellsPerTile;
  std::vector<uint32_t> parent(stacks.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&parent](uint32_t i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  const auto reach = static_cast<int64_t>(std::ceil(gap_m / cell_m));
  for (uint32_t i = 0; i < stacks.size(); ++i) {
    if (i % 16'384 == 0) RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    const Stack& own = stacks[i];
    for (int64_t x = own.column[0]; x <= own.column[0] + reach; ++x) {
      const std::pair first(own.class_index, std::array{x, own.column[1] - reach}),
          last(own.class_index, std::array{x, own.column[1] + reach});
      for (auto it = std::ranges::lower_bound(stacks, first, {}, &Stack::key);
           it != stacks.end() && it->key() <= last; ++it) {
        if ((it->middle() - own.middle()).norm() <= gap_m &&
            std::max(it->low - own.high, own.low - it->high) <= kUprightGapCells * cell_m) {
          parent[root(static_cast<uint32_t>(it - stacks.begin()))] = root(i);
        }
      }
    }
  }
  std::vector<std::vector<uint32_t>> things(stacks.size());
  for (uint32_t i = 0; i < stacks.size(); ++i) things[root(i)].push_back(i);
  std::erase_if(things, [](const auto& thing) { return thing.empty(); });
  return things;
}

struct Thing {
  Object object;
  std::vector<Eigen::Vector3d> samples;
};

Thing BoxAround(std::span<const Stack> stacks, std::span<const uint32_t> members, double cell_m) {
  Thing thing{{stacks[members[0]].class_index}};
  std::vector<Eigen::Vector2d> middles;
  double low = HUGE_VAL, high = -HUGE_VAL;
  for (const uint32_t i : members) {
    middles.push_back(stacks[i].middle()), thing.samples.push_back(stacks[i].sample);
    low = std::min(low, stacks[i].low), high = std::max(high, stacks[i].high);
    thing.object.cells += stacks[i].cells;
  }
  const Rectangle around = RectangleAround(middles);
  thing.object.center << around.center, (low + high) / 2;
  // A surface reaches beyond the middles of its columns.
  thing.object.size << around.size.array() + cell_m / 2, high - low;
  thing.object.yaw = around.yaw;
  return thing;
}

// Half of a class's cells are in objects at least as large as its typical one.
std::array<uint32_t, 256> LeastCells(std::span<const Thing> largest_first) {
  std::array<int64_t, 256> lead{};
  std::array<uint32_t, 256> least{};
  for (const Thing& thing : largest_first) lead[thing.object.class_index] += thing.object.cells;
  for (const Thing& thing : largest_first) {
    const Object& object = thing.object;
    if (lead[object.class_index] > 0)
      least[object.class_index] =
          std::clamp(object.cells / kTypicalShare, kLeastObjectCells, kSurelyEnoughCells);
    lead[object.class_index] -= int64_t{2} * object.cells;
  }
  return least;
}

absl::Status AddConfidenceAndTime(MapReader& map, Thing& thing) {
  const Fields fields{Detail::kProbabilities, false, /*last_seen=*/true};
  const size_t at_once = AnswersPerChunk(fields, map.class_count());
  Answers answers;
  double sum = 0;
  for (size_t first = 0; first < thing.samples.size(); first += at_once) {
    const auto some =
        std::span(thing.samples).subspan(first, std::min(at_once, thing.samples.size() - first));
    RVSM_RETURN_IF_ERROR(map.Query(some, fields, answers));
    for (size_t i = 0; i < some.size(); ++i)
      sum += answers.probabilities[i * map.class_count() + thing.object.class_index];
    thing.object.last_seen_ns =
        std::max(thing.object.last_seen_ns, std::ranges::max(answers.last_seen_ns));
  }
  thing.object.confidence = static_cast<float>(sum / static_cast<double>(thing.samples.size()));
  return map.CheckCancelled();
}

}  // namespace

absl::StatusOr<Objects> FindObjects(MapReader& map, const ObjectQuery& query) {
  const double cell_m = map.tile_size_m() / kCellsPerTile;
  for (const uint8_t index : query.classes) {
    if (index >= map.class_count())
      return Invalid("there is no class ", index, "; the map has ", map.class_count());
  }
  if (!(query.gap_m >= 0 && query.gap_m <= kMostGapCells * cell_m + 1e-9))
    return Invalid("the gap is ", query.gap_m, " m; it must be from 0 to ", kMostGapCells * cell_m);
  RVSM_ASSIGN_OR_RETURN(const std::vector<Stack> stacks, GatherStacks(map, query));
  RVSM_ASSIGN_OR_RETURN(
      const auto connected,
      Connect(map, stacks, query.gap_m > 0 ? query.gap_m : kDefaultGapCells * cell_m));
  std::vector<Thing> things;
  for (const std::vector<uint32_t>& members : connected)
    things.push_back(BoxAround(stacks, members, cell_m));
  std::ranges::stable_sort(things, {}, [](const Thing& thing) {
    return std::pair(thing.object.class_index, ~thing.object.cells);
  });
  const std::array<uint32_t, 256> least = LeastCells(things);
  Objects out;
  for (Thing& thing : things) {
    if (thing.object.cells <
            (query.min_cells > 0 ? query.min_cells : least[thing.object.class_index]) ||
        !query.box.contains(thing.object.center)) {
      continue;
    }
    if (out.objects.size() == kMaxObjects)
      return Invalid("the box holds more than ", kMaxObjects, " objects; take it in parts");
    RVSM_RETURN_IF_ERROR(AddConfidenceAndTime(map, thing));
    out.objects.push_back(thing.object);
  }
  out.freshness = map.freshness();
  return out;
}

}  // namespace rvsm
