#include "core/evidence/occupancy_grid.h"

#include <algorithm>
#include <cstring>
#include <span>

#include "core/range_coder.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr char kLead = '\xF0';  // No encoding of format 1 starts with it.

// Codes a cube of values below kValues, x fastest, each in the light of its three earlier
// neighbours. A row that repeats the one before it takes one bit. Reading fills the cube.
template <int kValues, typename Coder>
void CodeCube(Coder& coder, int side, std::vector<uint8_t>& cube) {
  constexpr int kContexts = kValues * kValues * kValues;
  std::array<std::array<BitModel, kValues - 1>, kContexts> models;
  std::array<BitModel, 4> repeats;
  const std::vector<uint8_t> nothing(side);
  bool repeated = true;
  for (int r = 0; r < side * side; ++r) {
    uint8_t* row = &cube[static_cast<size_t>(r) * side];
    const uint8_t* under = r < side ? nothing.data() : row - static_cast<ptrdiff_t>(side) * side;
    const uint8_t* before = r % side == 0 ? under : row - side;
    const bool alike_under = r < side || r % side == 0 || std::equal(under - side, under, under);
    repeated = coder.Code(repeats[2 * repeated + alike_under], std::equal(row, row + side, before));
    if (repeated) std::copy_n(before, side, row);
    for (int x = 0; x < side && !repeated; ++x) {
      const int left = x == 0 ? before[0] : row[x - 1];
      auto& model = models[(left * kValues + before[x]) * kValues + under[x]];
      // In unary, counted on from the value to the left.
      const int ahead = row[x] - left + (row[x] < left ? kValues : 0);
      int count = 0;
      while (count < kValues - 1 && coder.Code(model[count], ahead > count)) ++count;
      row[x] = static_cast<uint8_t>(left + count - (left + count >= kValues ? kValues : 0));
    }
  }
}

// Adds `amount` to the values whose bit is set, eight at a time.
void AddBits(std::span<const uint64_t> words, uint64_t amount, std::vector<uint8_t>& values) {
  for (size_t i = 0; i < std::min(values.size(), 64 * words.size()); i += 8) {
    const uint64_t bits = words[i / 64] >> i % 64 & 0xFF;
    if (bits == 0) continue;
    // The product puts a copy in each byte, of which the mask keeps one bit.
    const uint64_t picked = bits * 0x0101010101010101 & 0x8040201008040201;
    const uint64_t ones = (picked + 0x7F7F7F7F7F7F7F7F) >> 7 & 0x0101010101010101;
    uint64_t eight = 0;
    const size_t count = std::min<size_t>(8, values.size() - i);
    std::memcpy(&eight, &values[i], count);
    eight += amount * ones;
    std::memcpy(&values[i], &eight, count);
  }
}

OccupancyGrid FromBlocks(const BlockGrid& blocks) {
  OccupancyGrid grid{.passed = blocks.passed};
  blocks.occupied.ForEach([&grid](int block) { grid.occupied.set(grid.lattice, block); });
  (blocks.passed[0] - blocks.occupied).ForEach([&grid](int block) {
    grid.seen.set(grid.lattice, block);
  });
  return grid;
}

}  // namespace

// The rows of voxels in one row of blocks are gathered first, as every scan does this for each
// tile.
BlockMask BlocksOf(const Lattice& lattice, const VoxelSet& voxels) {
  BlockMask blocks;
  if (!voxels.any()) return blocks;
  const int side = lattice.voxels;
  const auto& block = kBlockAlong[side];
  for (int first = 0; first < side; first += 64) {
    const int count = std::min(64, side - first);
    std::array<uint64_t, size_t{kBlocksPerTile} * kBlocksPerTile> rows{};
    for (int z = 0, at = first; z < side; ++z) {
      for (int y = 0; y < side; ++y, at += side) {
        uint64_t bits = voxels.words[at >> 6] >> (at & 63);
        if ((at & 63) + count > 64) bits |= voxels.words[(at >> 6) + 1] << (64 - (at & 63));
        rows[block[z] * kBlocksPerTile + block[y]] |= bits;
      }
    }
    std::array<uint64_t, kBlocksPerTile> in_block{};
    for (int x = 0; x < count; ++x) in_block[block[first + x]] |= uint64_t{1} << x;
    for (int i = 0; i < kBlockCount; i += kBlocksPerTile) {
      const uint64_t row = rows[i / kBlocksPerTile];
      if (row == 0) continue;
      uint64_t found = 0;
      for (int x = 0; x < kBlocksPerTile; ++x) found |= uint64_t{(row & in_block[x]) != 0} << x;
      blocks.words[i >> 6] |= found << (i & 63);
      if ((i & 63) + kBlocksPerTile > 64) blocks.words[(i >> 6) + 1] |= found >> (64 - (i & 63));
    }
  }
  return blocks;
}

std::string OccupancyGrid::Encode() const {
  std::string out = {kLead, static_cast<char>(lattice.voxels)};
  BitWriter writer(out);
  std::vector<uint8_t> states(lattice.voxel_count()), passes(kBlockCount);
  AddBits(seen.words, 1, states);
  AddBits(occupied.words, 2, states);
  for (uint8_t& state : states) state = std::min<uint8_t>(state, 2);
  for (const BlockMask& mask : passed) AddBits(mask.words, 1, passes);
  CodeCube<3>(writer, lattice.voxels, states);
  CodeCube<kPassesToClear + 1>(writer, kBlocksPerTile, passes);
  writer.Finish();
  return out;
}

OccupancyGrid OccupancyGrid::Resampled(const Lattice& other) const {
  const auto first = [&](int i) { return i * lattice.voxels / other.voxels; };
  const auto last = [&](int i) { return ((i + 1) * lattice.voxels - 1) / other.voxels; };
  OccupancyGrid out{.lattice = other, .passed = passed};
  for (int i = 0; i < other.voxel_count(); ++i) {
    const int row = i / other.voxels, layer = row / other.voxels;
    int lead = 0;  // Of seen voxels over others.
    for (int z = first(layer); z <= last(layer); ++z) {
      for (int y = first(row % other.voxels); y <= last(row % other.voxels); ++y) {
        for (int x = first(i % other.voxels); x <= last(i % other.voxels); ++x) {
          if (occupied.test(lattice.Index(x, y, z))) out.occupied.set(other, i);
          lead += seen.test(lattice.Index(x, y, z)) ? 1 : -1;
        }
      }
    }
    if (lead >= 0) out.seen.set(other, i);
  }
  return out;
}

std::string OccupancyGrid::EncodeFormat1() const {
  const OccupancyGrid coarse = Resampled({kBlocksPerTile});
  BlockGrid blocks;
  for (int block = 0; block < kBlockCount; ++block) {
    if (coarse.State(block) == Occupancy::kUnknown) continue;
    const bool hit = coarse.occupied.test(block);
    if (hit) blocks.occupied.set(block);
    const int passes = CountPasses(passed, block);
    for (int k = hit ? std::min(passes, kPassesToClear - 1) : std::max(passes, 1); k > 0; --k)
      blocks.passed[k - 1].set(block);
  }
  return blocks.Encode();
}

absl::StatusOr<OccupancyGrid> OccupancyGrid::Decode(std::string_view bytes) {
  if (!bytes.starts_with(kLead)) {
    RVSM_ASSIGN_OR_RETURN(const BlockGrid blocks, BlockGrid::Decode(bytes));
    return FromBlocks(blocks);
  }
  const auto damaged = [] { return absl::DataLossError("damaged occupancy grid"); };
  OccupancyGrid grid{{bytes.size() > 1 ? static_cast<uint8_t>(bytes[1]) : 0}};
  const Lattice& lattice = grid.lattice;
  if (lattice.voxels < kMinVoxelsPerTile || lattice.voxels > kMaxVoxelsPerTile) return damaged();
  BitReader reader(bytes.substr(2));
  std::vector<uint8_t> states(lattice.voxel_count()), passes(kBlockCount);
  CodeCube<3>(reader, lattice.voxels, states);
  CodeCube<kPassesToClear + 1>(reader, kBlocksPerTile, passes);
  if (!reader.finished()) return damaged();
  for (int i = 0; i < lattice.voxel_count(); ++i) {
    if (states[i] != 0) (states[i] == 2 ? grid.occupied : grid.seen).set(lattice, i);
  }
  for (int i = 0; i < kBlockCount; ++i) {
    for (int k = 0; k < passes[i]; ++k) grid.passed[k].set(i);
  }
  return grid;
}

}  // namespace rvsm
