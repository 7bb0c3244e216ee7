#include "core/saved/packed_evidence.h"

#include <map>
#include <numeric>

#include "core/bytes.h"
#include "core/evidence/ageing.h"
#include "core/saved/number_models.h"
#include "core/saved/packed_marks.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr uint64_t kMostPackedSums = 1 << 20, kMostPackedStamps = 1 << 20;
constexpr uint64_t kMostPackedMarks =
    uint64_t{3} * kMaxVoxelsPerTile * kMaxVoxelsPerTile * kMaxVoxelsPerTile;
constexpr int kListLayers = 2 + kPassesToClear;

struct PackedCounts {
  uint64_t stamps, marks, sums;

  static PackedCounts Read(ByteReader& in) { return {in.Varint(), in.Varint(), in.Varint()}; }
  bool fit() const {
    return stamps <= kMostPackedStamps && marks <= kMostPackedMarks && sums <= kMostPackedSums;
  }
};

// The evidence as plain values, which one function both writes and reads.
struct PackedTile {
  StampTable stamps;
  std::vector<Mark> marks;
  std::vector<CellRecord> sums;
  std::vector<PeriodScans> scans;
  // For each block, 1 + the number of its stamp, or 0: its hit, its crossing and its passes.
  std::array<std::array<uint32_t, kBlockCount>, kListLayers> layers{};
};

// Visits each list with its first layer, and the one after its last.
template <typename Lists, typename Visit>
void ForEachList(Lists& lists, Visit visit) {
  visit(lists.hits, 0, 1), visit(lists.crossings, 1, 2), visit(lists.passes, 2, kListLayers);
}

std::vector<Stamp> StampsIn(const TileEvidence& evidence) {
  std::vector<Stamp> stamps;
  for (const Mark& mark : evidence.geometry->marks()) stamps.push_back(mark.stamp());
  ForEachList(evidence.sightings->lists(), [&stamps](const auto& list, int, int) {
    for (const Sightings::Scan& scan : list) stamps.push_back(scan.stamp);
  });
  std::ranges::sort(stamps, std::greater());
  stamps.erase(std::unique(stamps.begin(), stamps.end()), stamps.end());
  if (!evidence.cells) return stamps;
  // A sum has only a time, so any stamp with that time will do.
  std::vector<Stamp> more;
  for (const CellRecord& sum : evidence.cells->sums()) {
    if (!std::ranges::binary_search(stamps, sum.last_time_ns, std::greater(), &Stamp::time_ns))
      more.push_back({sum.last_time_ns});
  }
  stamps.insert(stamps.end(), more.begin(), more.end());
  std::ranges::sort(stamps, std::greater());
  stamps.erase(std::unique(stamps.begin(), stamps.end()), stamps.end());
  return stamps;
}

template <typename Coder>
void CodeStamps(Coder& coder, std::vector<Stamp>& stamps) {
  NumberModel earlier;
  RepeatModel source;
  for (size_t i = 0; i < stamps.size(); ++i) {
    const Stamp last = i == 0 ? Stamp() : stamps[i - 1];
    const auto from = static_cast<uint64_t>(last.time_ns),
               to = static_cast<uint64_t>(stamps[i].time_ns);
    stamps[i].time_ns = static_cast<int64_t>(i == 0 ? CodeRawBits(coder, 64, to)
                                                    : from - earlier.Code(coder, from - to));
    stamps[i].source = static_cast<uint16_t>(source.Code(coder, last.source, stamps[i].source));
  }
}

// Each block is likely to have the value of the one before it along x or y.
template <typename Coder>
void CodeLayers(Coder& coder, PackedTile& tile) {
  for (int k = 0; k < kListLayers; ++k) {
    auto& layer = tile.layers[k];
    if (CodeRawBits(coder, 1, std::ranges::max(layer) > 0 ? 1 : 0) == 0) continue;
    std::array<BitModel, 8> as_left;
    std::array<BitModel, 2> as_before;
    NumberModel other;
    const auto base = [&](int block) { return k > 2 ? tile.layers[k - 1][block] : 0; };
    const auto step = [&](int block) {
      return block < 0 || layer[block] == 0 ? 0 : layer[block] - base(block);
    };
    for (int block = 0; block < kBlockCount; ++block) {
      if (k > 2 && base(block) == 0) continue;
      const uint32_t left = step(block - 1), before = step(block - kBlocksPerTile),
                     under = step(block - kBlocksPerTile * kBlocksPerTile);
      uint32_t value = step(block);
      if (coder.Code(
              as_left[(left == before ? 4 : 0) + (left == under ? 2 : 0) + (left == 0 ? 1 : 0)],
              value == left)) {
        value = left;
      } else if (left != before &&
                 coder.Code(as_before[before == under ? 1 : 0], value == before)) {
        value = before;
      } else {
        value = static_cast<uint32_t>(other.Code(coder, value));
      }
      layer[block] = value == 0 ? 0 : base(block) + value;
    }
  }
}

template <typename Coder>
bool CodeSums(Coder& coder, PackedTile& tile) {
  NumberModel column_steps, heights, rises, points;
  RepeatModel classes, times, units;
  std::array<NumberModel, 3> offsets;
  CellRecord last;
  uint64_t time = 0, unit = kPointWeight;
  int foot = 0;  // Of the last column.
  const auto column_of = [](const CellRecord& sum) {
    return uint64_t{kCellsPerTile} * sum.cell(0) + sum.cell(1);
  };
  for (CellRecord& sum : tile.sums) {
    const uint64_t step = column_steps.Code(coder, column_of(sum) - column_of(last)),
                   column = column_of(last) + step;
    if (step > 0) foot = heights.CodeNear(coder, foot, sum.cell(2));
    const uint64_t z =
        step > 0 ? foot : last.cell(2) + rises.Code(coder, sum.cell(2) - last.cell(2));
    const uint64_t index = classes.Code(coder, last.class_index(), sum.class_index());
    time = times.Code(coder, time, tile.stamps.NumberOf(sum.last_time_ns));
    if (column >= uint64_t{kCellsPerTile} * kCellsPerTile || z >= kCellsPerTile ||
        index > kUnlabelled || time >= tile.stamps.list.size()) {
      return false;
    }
    sum.key = static_cast<uint32_t>(column / kCellsPerTile << 24 | column % kCellsPerTile << 16 |
                                    z << 8 | index);
    sum.last_time_ns = tile.stamps.list[time].time_ns;
    // All the points of a sum often have the same weight.
    const uint64_t common = std::gcd(std::gcd(sum.weight, sum.offset_sum[0]),
                                     std::gcd(sum.offset_sum[1], sum.offset_sum[2]));
    unit = units.Code(coder, unit, common % kPointWeight == 0 ? kPointWeight : common);
    if (unit == 0 || unit >> 55 != 0) return false;
    const uint64_t count = points.Code(coder, sum.weight / unit - 1) + 1;
    if (count == 0 || count > (uint64_t{1} << 55) / unit) return false;
    sum.weight = count * unit;
    // The mean offset in eighths of a cell is learnt for a sum of many, and the rest is noise.
    const uint64_t eighth = count * kOffsetSteps / 8;
    for (int axis = 0; axis < 3; ++axis) {
      const uint64_t steps = sum.offset_sum[axis] / unit;
      const uint64_t coarse =
          count > 2 ? offsets[axis].CodeNear(coder, 4, static_cast<int>(steps / eighth))
                    : CodeRawBits(coder, 3, steps / eighth);
      const uint64_t fine = CodeRawBits(coder, std::bit_width(eighth - 1), steps % eighth);
      if (coarse >= 8 || fine >= eighth) return false;
      sum.offset_sum[axis] = (coarse * eighth + fine) * unit;
    }
    if (&sum != tile.sums.data() && CompareSums(last, sum) >= 0) return false;
    last = sum;
  }
  return true;
}

template <typename Coder>
bool CodeScans(Coder& coder, PackedTile& tile) {
  NumberModel steps, scans;
  RepeatModel ages;
  const uint64_t count = NumberModel().Code(coder, tile.scans.size());
  if (count > (tile.stamps.list.empty() ? 0 : 2 * kScansToForget * kPatchCount)) return false;
  tile.scans.resize(count);
  uint64_t patch = 0, age = 0;  // In periods before the newest stamp, so none is in the future.
  for (size_t i = 0; i < count; ++i) {
    PeriodScans& entry = tile.scans[i];
    const int64_t newest = PeriodOf(tile.stamps.list[0].time_ns);
    patch += steps.Code(coder, entry.patch - patch);
    age = ages.Code(coder, age, newest - entry.period);
    entry = {static_cast<int32_t>(newest - age), static_cast<uint8_t>(patch),
             static_cast<uint8_t>(scans.Code(coder, entry.scans))};
    if (age >> 26 != 0 || !entry.CanFollow(std::span(tile.scans).first(i))) return false;
  }
  return true;
}

template <typename Coder>
bool CodeTile(Coder& coder, const Lattice& lattice, PackedTile& tile) {
  CodeStamps(coder, tile.stamps.list);
  if (std::ranges::adjacent_find(tile.stamps.list, std::less_equal()) != tile.stamps.list.end())
    return false;
  CodeLayers(coder, tile);
  return CodeMarks(coder, lattice, tile.stamps, tile.marks) && CodeSums(coder, tile) &&
         CodeScans(coder, tile);
}

absl::StatusOr<Sightings::Lists> ListsOf(const PackedTile& tile) {
  Sightings::Lists lists;
  bool known = true;
  ForEachList(lists, [&](std::vector<Sightings::Scan>& list, int first, int end) {
    std::map<uint32_t, BlockMask> masks;
    for (int k = first; k < end; ++k) {
      for (int block = 0; block < kBlockCount; ++block) {
        if (tile.layers[k][block] > 0) masks[tile.layers[k][block] - 1].set(block);
      }
    }
    for (const auto& [number, blocks] : masks) {
      known &= number < tile.stamps.list.size();
      if (known) list.push_back({tile.stamps.list[number], blocks});
    }
  });
  if (!known) return absl::DataLossError("damaged evidence");
  return lists;
}

}  // namespace

std::string PackEvidence(const TileEvidence& evidence) {
  const Geometry& geometry = *evidence.geometry;
  PackedTile tile{{StampsIn(evidence)}, {geometry.marks().begin(), geometry.marks().end()}};
  if (evidence.cells) tile.sums = evidence.cells->sums(), tile.scans = evidence.cells->scans;
  // A merge under a transform may leave counts of scans whose votes it did not bring.
  std::erase_if(tile.scans, [&tile](const PeriodScans& entry) {
    return tile.stamps.list.empty() || entry.period > PeriodOf(tile.stamps.list[0].time_ns);
  });
  ForEachList(evidence.sightings->lists(), [&tile](const auto& list, int first, int end) {
    for (const Sightings::Scan& scan : list) {
      const auto number = static_cast<uint32_t>(tile.stamps.NumberOf(scan.stamp) + 1);
      scan.blocks.ForEach([&](int block) {
        int k = first;
        while (k < end && tile.layers[k][block] != 0) ++k;
        if (k < end) tile.layers[k][block] = number;
      });
    }
  });
  std::string out;
  for (const size_t count : {tile.stamps.list.size(), tile.marks.size(), tile.sums.size()})
    AppendVarint(out, count);
  const OccupancyGrid& grid = *geometry.grid();
  const std::string crossed = OccupancyGrid{grid.lattice, {}, grid.seen, grid.passed}.Encode();
  AppendVarint(out, crossed.size());
  out += crossed;
  BitWriter writer(out);
  CodeTile(writer, grid.lattice, tile);
  writer.Finish();
  return out;
}

uint64_t UnpackedBytes(std::string_view bytes, const Lattice& lattice) {
  ByteReader in(bytes);
  const PackedCounts counts = PackedCounts::Read(in);
  if (!counts.fit()) return 0;
  return sizeof(Mark) * counts.marks +
         (2 * sizeof(CellRecord) + sizeof(PeriodScans)) * counts.sums +
         sizeof(Sightings::Scan) *
             std::min<uint64_t>(3 * counts.stamps, size_t{kListLayers} * kBlockCount) +
         sizeof(Stamp) * counts.stamps + lattice.voxel_count() / 4 + 2000;
}

absl::StatusOr<SharedEvidence> UnpackEvidence(std::string_view bytes,
                                              const TileSettings& settings) {
  if (bytes.empty()) return nullptr;
  const auto damaged = [] { return absl::DataLossError("damaged evidence"); };
  ByteReader in(bytes);
  const PackedCounts counts = PackedCounts::Read(in);
  RVSM_ASSIGN_OR_RETURN(OccupancyGrid crossed, OccupancyGrid::Decode(in.Bytes(in.Varint())));
  // A mark and a sum each take at least a byte, and a stamp more than a twentieth of a bit.
  if (in.failed() || !counts.fit() || crossed.lattice != settings.lattice ||
      counts.marks + counts.sums + counts.stamps / 256 > in.remaining()) {
    return damaged();
  }
  PackedTile tile{{std::vector<Stamp>(counts.stamps)},
                  std::vector<Mark>(counts.marks),
                  std::vector<CellRecord>(counts.sums)};
  BitReader reader(in.Bytes(in.remaining()));
  if (!CodeTile(reader, settings.lattice, tile) || !reader.finished()) return damaged();
  RVSM_ASSIGN_OR_RETURN(const Sightings::Lists lists, ListsOf(tile));
  TileEvidence evidence{
      .sightings = std::make_shared<const Sightings>(lists, settings.tolerance_ns),
      .geometry = std::make_shared<const Geometry>(settings.lattice, std::move(tile.marks),
                                                   std::move(crossed.seen), crossed.passed)};
  if (!tile.sums.empty())
    evidence.cells =
        std::make_shared<const Cells>(Cells::Of(std::move(tile.sums), std::move(tile.scans)));
  if (!HasOnlyClassesBelow(evidence, settings.class_count)) return damaged();
  return std::make_shared<const TileEvidence>(std::move(evidence));
}

bool HasOnlyClassesBelow(const TileEvidence& evidence, size_t class_count) {
  return !evidence.cells ||
         std::ranges::all_of(evidence.cells->records, [class_count](const CellRecord& record) {
           return record.class_index() < class_count || record.class_index() == kUnlabelled;
         });
}

int64_t NewestTime(const TileEvidence& evidence) {
  int64_t newest_ns = INT64_MIN;
  for (const Mark& mark : evidence.geometry->marks()) newest_ns = std::max(newest_ns, mark.time_ns);
  ForEachList(evidence.sightings->lists(), [&newest_ns](const auto& list, int, int) {
    if (!list.empty()) newest_ns = std::max(newest_ns, list.front().stamp.time_ns);
  });
  if (!evidence.cells) return newest_ns;
  for (const CellRecord& record : evidence.cells->records)
    newest_ns = std::max(newest_ns, record.last_time_ns);
  return newest_ns;
}

TileEvidence ForQueriesOnly(const TileEvidence& evidence) {
  const Geometry& geometry = *evidence.geometry;
  std::vector<Mark> marks(geometry.marks().begin(), geometry.marks().end());
  for (Mark& mark : marks) {
    mark.offset[0] &= kCoarseOffset, mark.offset[1] &= kCoarseOffset;
    mark.width_cm = 0, mark.passes = 0, mark.sides = 0;
    mark.presence = mark.in_doubt() ? Presence::kDoubted : Presence::kStanding;
  }
  TileEvidence less{
      .geometry = std::make_shared<const Geometry>(geometry.lattice(), std::move(marks),
                                                   geometry.grid()->seen, geometry.grid()->passed)};
  BlockMask left;  // By something whose records no longer count.
  if (evidence.cells) {
    less.cells = std::make_shared<const Cells>(Cells{evidence.cells->records});
    for (const CellRecord& record : less.cells->records) {
      if (evidence.IsGone(record)) left.set(BlockOf(record));
    }
  }
  Sightings::Lists lists = evidence.sightings->lists();
  std::map<Stamp, BlockMask, std::greater<>> seen;
  ForEachList(lists, [&](std::vector<Sightings::Scan>& list, int, int) {
    for (Sightings::Scan& scan : list) {
      seen[Sightings::WholeSecond(scan.stamp.time_ns)] |= scan.blocks;
      scan.blocks = scan.blocks & left;
    }
  });
  lists.crossings.clear();
  for (const auto& [stamp, blocks] : seen) lists.crossings.push_back({stamp, blocks});
  less.sightings = std::make_shared<const Sightings>(lists, /*tolerance_ns=*/0);
  return less;
}

}  // namespace rvsm
