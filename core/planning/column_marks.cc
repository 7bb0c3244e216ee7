#include "core/planning/column_marks.h"

#include <numeric>

namespace rvsm {

ColumnMarks::ColumnMarks(MapReader& map, const ColumnGrid& grid)
    : map_(map),
      grid_(grid),
      per_tile_(map.lattice().columns()),
      stacks_across_(grid.width / per_tile_),
      first_{static_cast<int32_t>(std::lround(grid.origin.x() / map.tile_size_m())),
             static_cast<int32_t>(std::lround(grid.origin.y() / map.tile_size_m())),
             static_cast<int32_t>(std::floor(grid.origin.z() / map.tile_size_m()))},
      tiles_per_metre_(static_cast<float>(1 / map.tile_size_m())),
      slice_m_(static_cast<float>(map.tile_size_m() / map.lattice().slices())),
      above_first_(static_cast<float>(grid.origin.z() - first_.z * map.tile_size_m())),
      tile_of_(std::max(grid.width, grid.height)),
      stacks_(grid.size() / per_tile_ / per_tile_) {
  for (size_t i = 0; i < tile_of_.size(); ++i) tile_of_[i] = static_cast<int>(i) / per_tile_;
}

const ColumnMarks::Tile& ColumnMarks::Find(int x, int y, int32_t z) {
  const Stack& stack = StackAt(x, y);
  const auto at = static_cast<size_t>(z - stack.lowest);
  return at < stack.tiles.size() && stack.tiles[at] ? *stack.tiles[at] : Load(x, y, z);
}

const ColumnMarks::Tile& ColumnMarks::Load(int x, int y, int32_t z) {
  Stack& stack = StackAt(x, y);
  if (stack.tiles.empty()) stack.lowest = z;
  if (z < stack.lowest)
    stack.tiles.insert(stack.tiles.begin(), std::exchange(stack.lowest, z) - z, std::nullopt);
  stack.tiles.resize(std::max<size_t>(stack.tiles.size(), z - stack.lowest + 1));
  Tile& tile = stack.tiles[z - stack.lowest].emplace(Tile{});
  tile.bottom = static_cast<float>(z * map_.tile_size_m()) - above_first_;
  if (!status_.ok()) return tile;
  const auto evidence = map_.MarksOf(first_ + TileKey{tile_of_[x], tile_of_[y], z});
  status_ = evidence.status();
  if (!evidence.ok() || !*evidence) return tile;
  tile.geometry = (*evidence)->geometry;
  tile.starts.resize(per_tile_ * per_tile_ + 1);
  for (const Mark& mark : tile.geometry->marks())
    ++tile.starts[mark.part(0) * per_tile_ + mark.part(1) + 1];
  std::partial_sum(tile.starts.begin(), tile.starts.end(), tile.starts.begin());
  return tile;
}

int32_t ColumnMarks::TileAt(float z) const {
  const float tiles = (z + above_first_) * tiles_per_metre_;
  const auto whole = static_cast<int32_t>(tiles);
  return tiles < static_cast<float>(whole) ? whole - 1 : whole;
}

std::pair<float, float> ColumnMarks::Narrow(int x, int y, float low, float high) {
  float first = high, last = low;
  for (int32_t z = TileAt(low), top = TileAt(high); z <= top; ++z) {
    const Tile& tile = Find(x, y, z);
    if (tile.geometry)
      first = std::min(first, tile.bottom), last = tile.bottom + 1 / tiles_per_metre_;
  }
  return {std::max(low, first), std::min(high, last)};
}

std::span<ColumnMark> ColumnMarks::Between(int x, int y, float low, float high) {
  found_.clear();
  const int column = (x - tile_of_[x] * per_tile_) * per_tile_ + y - tile_of_[y] * per_tile_;
  for (int32_t z = TileAt(low), last = TileAt(high); z <= last; ++z) {
    const Tile& tile = Find(x, y, z);
    if (!tile.geometry) continue;
    for (uint32_t i = tile.starts[column]; i < tile.starts[column + 1]; ++i) {
      const Mark& mark = tile.geometry->marks()[i];
      const float height = tile.bottom + mark.Along(2) * slice_m_;
      if (height >= low && height <= high) found_.push_back({height, &mark});
    }
  }
  return found_;
}

void ColumnMarks::Finish(int x, int y) {
  if (++StackAt(x, y).finished == per_tile_ * per_tile_) Drop(x, y);
}

}  // namespace rvsm
