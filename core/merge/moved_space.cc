#include "core/merge/moved_space.h"

namespace rvsm {
namespace {

// One of the map's cubes, and the file's cubes that it may overlap. Those are counted from the
// lowest corner of the file's tile.
struct Cover {
  TileKey tile;
  Eigen::Array3i at, middle, low, high;

  // Stops at the first false, and returns whether there was none. `visit` gets the tile's number
  // among those around, and the cube in it.
  template <typename Visit>
  bool All(int side, Visit visit) const {
    if ((low < -side).any() || (high >= 2 * side).any()) return false;
    const auto next = [side](int along) { return along < 0 ? 0 : along < side ? 1 : 2; };
    for (int z = low.z(); z <= high.z(); ++z) {
      for (int y = low.y(); y <= high.y(); ++y) {
        for (int x = low.x(); x <= high.x(); ++x) {
          const int i = next(x), j = next(y), k = next(z);
          if (!visit(9 * i + 3 * j + k, ((z - (k - 1) * side) * side + y - (j - 1) * side) * side +
                                            x - (i - 1) * side))
            return false;
        }
      }
    }
    return true;
  }
};

// Visits the map's cubes whose middles are in the file's tile, and whose file's cube there passes.
template <typename Passes, typename Visit>
void ForEachCover(const PartMove& move, const TileKey& tile, int file_side, int map_side,
                  Passes passes, Visit visit) {
  using Steps = Eigen::Array<int64_t, 3, 1>;
  const double map_m = move.tile_size_m / map_side, file_m = move.part.tile_size_m / file_side;
  const Eigen::AlignedBox3d box = InMetres(BoxOf(tile), move.part.tile_size_m),
                            moved = box.transformed(move.map_from_file);
  const Steps first = (moved.min().array() / map_m).floor().cast<int64_t>(),
              count = (moved.max().array() / map_m).floor().cast<int64_t>() - first + 1;
  const Eigen::Isometry3d file_from_map = move.map_from_file.inverse(Eigen::Affine);
  const Eigen::Matrix3d step = file_from_map.linear() * map_m / file_m;
  const Eigen::Vector3d start =
      (file_from_map * Eigen::Vector3d(map_m * (first.cast<double>() + 0.5)) - box.min()) / file_m;
  const Eigen::Array3d half = step.cwiseAbs().rowwise().sum().array() / 2 - PartMove::kTouch;
  for (Steps at = Steps::Zero(); at.z() < count.z(); ++at.z()) {
    for (at.y() = 0; at.y() < count.y(); ++at.y()) {
      for (at.x() = 0; at.x() < count.x(); ++at.x()) {
        const Eigen::Array3d middle = start + step * at.cast<double>().matrix();
        // A middle on a face goes to both tiles, which does no harm.
        if ((middle < -PartMove::kTouch).any() || (middle > file_side + PartMove::kTouch).any())
          continue;
        const Eigen::Array3i own = middle.cast<int>().min(file_side - 1);
        if (!passes((own.z() * file_side + own.y()) * file_side + own.x())) continue;
        const auto [key, inside] = SplitSteps(first + at, Eigen::Array3i::Constant(map_side));
        visit(Cover{key, inside, own, (middle - half).floor().cast<int>(),
                    (middle + half).floor().cast<int>()});
      }
    }
  }
}

void MoveVoxels(const PartMove& move, const TileKey& tile, const BlockMask& wanted,
                TileDrafts& drafts) {
  const Lattice& from = move.part.lattice;
  std::array<const OccupancyGrid*, kNeighborhoodSize> around{};
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    if (const TileEvidence* found = move.part.Find(tile + NeighborOffset(i)))
      around[i] = found->geometry->grid().get();
  }
  const auto is_free = [&around](int neighbor, int voxel) {
    return around[neighbor] != nullptr && around[neighbor]->State(voxel) == Occupancy::kFree;
  };
  if (!around[kNeighborhoodCenter]->seen.any()) return;
  ForEachCover(
      move, tile, from.voxels, move.lattice.voxels,
      [&](int voxel) {
        return is_free(kNeighborhoodCenter, voxel) && wanted.test(BlockOfVoxel(from, voxel));
      },
      [&](const Cover& cover) {
        if (cover.All(from.voxels, is_free))
          drafts[cover.tile].seen.set(move.lattice,
                                      move.lattice.Index(cover.at.x(), cover.at.y(), cover.at.z()));
      });
}

struct BlockPasses {
  int count = 0;
  std::array<const Stamp*, kPassesToClear> stamps{};  // From the newest.
};
using TilePasses = std::array<BlockPasses, kBlockCount>;

TilePasses PassesIn(const TileEvidence* tile) {
  TilePasses passes;
  if (tile == nullptr) return passes;
  for (const Sightings::Scan& scan : tile->sightings->lists().passes)
    scan.blocks.ForEach(
        [&](int block) { passes[block].stamps[passes[block].count++] = &scan.stamp; });
  return passes;
}

void MoveBlocks(const PartMove& move, const TileKey& tile, const BlockMask& wanted,
                TileDrafts& drafts) {
  std::vector<TilePasses> around;
  around.reserve(kNeighborhoodSize);
  for (int i = 0; i < kNeighborhoodSize; ++i)
    around.push_back(PassesIn(move.part.Find(tile + NeighborOffset(i))));
  const Sightings& sightings = *move.part.Find(tile)->sightings;
  ForEachCover(
      move, tile, kBlocksPerTile, kBlocksPerTile,
      [&wanted](int block) { return wanted.test(block); },
      [&](const Cover& cover) {
        const int block = BlockIndex(cover.at.x(), cover.at.y(), cover.at.z()),
                  own = BlockIndex(cover.middle.x(), cover.middle.y(), cover.middle.z());
        BlockPasses least = around[kNeighborhoodCenter][own];
        std::optional<int64_t> seen_ns = sightings.LastSeen(own);
        if (seen_ns) AddToList(drafts[cover.tile].lists.crossings, {*seen_ns}, block);
        const bool passed = cover.All(kBlocksPerTile, [&](int neighbor, int other) {
          const BlockPasses& its = around[neighbor][other];
          least.count = std::min(least.count, its.count);
          for (int k = 0; k < least.count; ++k) {
            if (*its.stamps[k] < *least.stamps[k]) least.stamps[k] = its.stamps[k];
          }
          return least.count > 0;
        });
        for (int k = 0; passed && k < least.count; ++k)
          AddToList(drafts[cover.tile].lists.passes, *least.stamps[k], block);
      });
}

}  // namespace

void MoveSpace(const PartMove& move, TileDrafts& drafts) {
  for (const TileKey& tile : move.part.own) {
    const BlockMask wanted = move.part.BlocksInBox(tile);
    MoveVoxels(move, tile, wanted, drafts);
    MoveBlocks(move, tile, wanted, drafts);
  }
}

}  // namespace rvsm
