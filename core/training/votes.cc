#include "core/training/votes.h"

#include <hwy/contrib/sort/vqsort.h>

#include <algorithm>
#include <limits>

#include "core/evidence/standing_records.h"

namespace rvsm {
namespace {

constexpr size_t kEnoughVotes = 60;
constexpr int kSurroundingCells = 3;
static_assert(kSurroundingCells <= kMaxHaloCells);
constexpr int kMortonOrigin = 8;  // Keeps halo cells positive, and blocks aligned.

struct Nearby {
  const CellRecord* record;
  std::array<int8_t, 3> cell;  // In the central tile's frame.
  int8_t ring;                 // How many cells outside that tile.
  int8_t neighbor;
};

void AddNearby(const Neighborhood& neighborhood, int neighbor, int halo,
               std::vector<const CellRecord*>& records, std::vector<Nearby>& out) {
  const TileKey step = NeighborOffset(neighbor);
  const int depth = (halo + kCellsPerBlock - 1) / kCellsPerBlock * kCellsPerBlock;
  CellBox box;
  const std::array<int, 3> steps = {step.x, step.y, step.z};
  for (int axis = 0; axis < 3; ++axis) {
    if (steps[axis] < 0) box.low[axis] = kCellsPerTile - depth;
    if (steps[axis] > 0) box.high[axis] = depth;
  }
  StandingRecords(neighborhood[neighbor], step.z < 1 ? &neighborhood[neighbor + 1] : nullptr, box,
                  records);
  for (const CellRecord* record : records) {
    const int x = record->cell(0) + step.x * kCellsPerTile;
    const int y = record->cell(1) + step.y * kCellsPerTile;
    const int z = record->cell(2) + step.z * kCellsPerTile;
    const int ring = std::max({0, -std::min({x, y, z}), std::max({x, y, z}) - kCellsPerTile + 1});
    if (ring > halo || record->class_index() == kUnlabelled) continue;
    out.push_back({record,
                   {static_cast<int8_t>(x), static_cast<int8_t>(y), static_cast<int8_t>(z)},
                   static_cast<int8_t>(ring),
                   static_cast<int8_t>(neighbor)});
  }
}

std::vector<Nearby> FindNearby(const Neighborhood& neighborhood) {
  std::vector<Nearby> nearby;
  std::vector<const CellRecord*> scratch;
  nearby.reserve(1024), scratch.reserve(1024);
  AddNearby(neighborhood, kNeighborhoodCenter, 0, scratch, nearby);
  const int widest = nearby.size() >= kEnoughVotes ? kSurroundingCells : kMaxHaloCells;
  for (int neighbor = 0; neighbor < kNeighborhoodSize; ++neighbor) {
    if (neighbor != kNeighborhoodCenter) AddNearby(neighborhood, neighbor, widest, scratch, nearby);
  }
  return nearby;
}

int HaloWidth(const std::vector<Nearby>& nearby) {
  std::array<size_t, kMaxHaloCells + 1> in_ring{};
  for (const Nearby& entry : nearby) ++in_ring[entry.ring];
  int halo = 1;
  for (size_t count = in_ring[0] + in_ring[1]; count < kEnoughVotes && halo < kMaxHaloCells;) {
    count += in_ring[++halo];
  }
  return halo;
}

Vote VoteOf(const Nearby& source, uint32_t code) {
  const TileKey step = NeighborOffset(source.neighbor);
  const LocalPoint p = source.record->centroid();
  return {code,
          source.record->class_index(),
          static_cast<float>(source.record->weight) / kPointWeight,
          {p.x + static_cast<float>(step.x), p.y + static_cast<float>(step.y),
           p.z + static_cast<float>(step.z)},
          source.cell};
}

}  // namespace

Votes GatherVotes(const Neighborhood& neighborhood) {
  const std::vector<Nearby> nearby = FindNearby(neighborhood);
  if (nearby.empty()) return {};
  const int halo = HaloWidth(nearby);
  Votes votes{.newest_time_ns = std::numeric_limits<int64_t>::min()};
  std::vector<uint64_t> order;
  order.reserve(nearby.size()), votes.surroundings.reserve(nearby.size());
  for (size_t i = 0; i < nearby.size(); ++i) {
    const auto [x, y, z] = nearby[i].cell;
    const uint64_t code = SpreadBits(x + kMortonOrigin) | SpreadBits(y + kMortonOrigin) << 1 |
                          SpreadBits(z + kMortonOrigin) << 2;
    if (nearby[i].ring <= halo) {
      order.push_back(code << 32 | i);
    } else if (nearby[i].ring <= kSurroundingCells) {
      votes.surroundings.push_back(VoteOf(nearby[i], static_cast<uint32_t>(code)));
    }
  }
  hwy::Sorter()(order.data(), order.size(), hwy::SortAscending());

  votes.list.reserve(order.size());
  for (const uint64_t entry : order) {
    const Nearby& source = nearby[entry & 0xFFFFFFFF];
    votes.list.push_back(VoteOf(source, static_cast<uint32_t>(entry >> 32)));
    votes.newest_time_ns = std::max(votes.newest_time_ns, source.record->last_time_ns);
  }
  return votes;
}

}  // namespace rvsm
