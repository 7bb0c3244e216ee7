#include "core/planning/unlabelled_ground.h"

namespace rvsm {
namespace {

constexpr int kLabelReachCells = 3;
constexpr int kLabelReachUpCells = 1;  // What stands on the ground says nothing of it.

std::pair<int, int> CellsAround(int cell) {
  return {std::max(cell - kLabelReachCells, 0),
          std::min(cell + kLabelReachCells, kCellsPerTile - 1)};
}

}  // namespace

absl::StatusOr<UnlabelledGround::Tile> UnlabelledGround::Load(const TileKey& key) {
  Tile tile;
  RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, map_.PointsOf(key));
  if (!evidence) return tile;
  for (const CellRecord& record : evidence->cells->records) {
    tile.keys.push_back(record.key);
    if (record.class_index() != kUnlabelled) continue;
    const auto [x_low, x_high] = CellsAround(record.cell(0));
    const auto [y_low, y_high] = CellsAround(record.cell(1));
    for (int x = x_low; x <= x_high; ++x) {
      for (int y = y_low; y <= y_high; ++y) tile.near_unlabelled.set(x * kCellsPerTile + y);
    }
  }
  return tile.near_unlabelled.any() ? std::move(tile) : Tile();
}

absl::StatusOr<bool> UnlabelledGround::Contradicts(const Eigen::Vector3d& place,
                                                   uint8_t class_index) {
  const Eigen::Array3d in_tiles = place.array() / map_.tile_size_m(), corner = in_tiles.floor();
  const Eigen::Array3i cell =
                           ((in_tiles - corner) * kCellsPerTile).cast<int>().min(kCellsPerTile - 1),
                       index = corner.cast<int>();
  const TileKey key{index.x(), index.y(), index.z()};
  auto it = tiles_.find(key);
  if (it == tiles_.end()) {
    if (!tiles_.empty() && tiles_.begin()->first.y != key.y) tiles_.clear();
    RVSM_ASSIGN_OR_RETURN(Tile tile, Load(key));
    it = tiles_.emplace(key, std::move(tile)).first;
  }
  const Tile& tile = it->second;
  if (!tile.near_unlabelled[cell.x() * kCellsPerTile + cell.y()]) return false;

  bool unlabelled = false;
  const auto [x_low, x_high] = CellsAround(cell.x());
  const auto [y_low, y_high] = CellsAround(cell.y());
  for (int x = x_low; x <= x_high; ++x) {
    const uint32_t first = x << 24 | y_low << 16, end = x << 24 | (y_high + 1) << 16;
    for (auto at = std::ranges::lower_bound(tile.keys, first); at != tile.keys.end() && *at < end;
         ++at) {
      const CellRecord record{*at};
      if (std::abs(record.cell(2) - cell.z()) > kLabelReachUpCells) continue;
      if (record.class_index() == class_index) return false;
      unlabelled |= record.class_index() == kUnlabelled;
    }
  }
  return unlabelled;
}

}  // namespace rvsm
