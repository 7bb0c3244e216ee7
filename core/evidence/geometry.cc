#include "core/evidence/geometry.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "core/bytes.h"
#include "core/evidence/mask_bytes.h"

namespace rvsm {
namespace {

constexpr size_t kByteFields = 10;

std::array<uint8_t, kByteFields> BytesOf(const Mark& m) {
  return {m.offset[0],
          m.offset[1],
          m.offset[2],
          static_cast<uint8_t>(m.rise_cm),
          m.up_cm,
          m.down_cm,
          m.width_cm,
          m.range_m,
          static_cast<uint8_t>(static_cast<int>(m.presence) << 6 | m.scans),
          static_cast<uint8_t>(m.floor << 7 | m.passes << 4 | m.sides)};
}

void SetBytes(const std::array<uint8_t, kByteFields>& b, Mark& m) {
  m.offset = {b[0], b[1], b[2]};
  m.rise_cm = static_cast<int8_t>(b[3]);
  m.up_cm = b[4], m.down_cm = b[5], m.width_cm = b[6], m.range_m = b[7];
  m.presence = static_cast<Presence>(b[8] >> 6), m.scans = b[8] & Mark::kMostScans;
  m.floor = b[9] >> 7, m.passes = b[9] >> 4 & 7, m.sides = b[9] & 15;
}

// Slots are numbered without holes, so that most steps between them take one byte.
uint64_t Number(const Lattice& lattice, const Mark& mark) {
  return ((mark.part(0) * lattice.columns() + mark.part(1)) * lattice.slices() + mark.part(2)) * 3 +
         static_cast<int>(mark.kind());
}

uint32_t SlotOf(const Lattice& lattice, uint32_t number) {
  const uint32_t place = number / 3, column = place / lattice.slices();
  return column / lattice.columns() << 24 | column % lattice.columns() << 16 |
         place % lattice.slices() << 8 | number % 3;
}

void AppendMarks(std::string& out, const Lattice& lattice, std::span<const Mark> marks) {
  AppendVarint(out, marks.size());
  uint64_t next = 0;
  for (const Mark& mark : marks) {
    const uint64_t number = Number(lattice, mark);
    AppendVarint(out, number - std::exchange(next, number + 1));
  }
  // A stamp is written out where it first occurs, and later referred to by its number.
  absl::flat_hash_map<std::pair<int64_t, uint16_t>, size_t> stamps;
  for (const Mark& mark : marks) {
    const auto [it, added] = stamps.try_emplace({mark.time_ns, mark.source}, stamps.size());
    AppendVarint(out, it->second);
    if (added) AppendFixed(out, mark.time_ns), AppendFixed(out, mark.source);
  }
  // Field by field, which compresses better.
  const size_t start = out.size();
  out.resize(start + kByteFields * marks.size());
  for (size_t i = 0; i < marks.size(); ++i) {
    const auto bytes = BytesOf(marks[i]);
    for (size_t f = 0; f < kByteFields; ++f)
      out[start + f * marks.size() + i] = static_cast<char>(bytes[f]);
  }
}

bool ReadMarks(ByteReader& in, const Lattice& lattice, std::vector<Mark>& marks) {
  const uint64_t count = in.Varint();
  if (count > in.remaining() / (kByteFields + 2)) return false;
  marks.resize(count);
  const uint64_t slots = uint64_t{3} * lattice.columns() * lattice.columns() * lattice.slices();
  uint64_t next = 0;
  for (Mark& mark : marks) {
    next += std::min(in.Varint(), slots);
    if (next >= slots) return false;
    mark.slot = SlotOf(lattice, static_cast<uint32_t>(next++));
  }
  std::vector<Stamp> stamps;
  for (Mark& mark : marks) {
    const uint64_t index = in.Varint();
    if (index > stamps.size()) return false;
    if (index == stamps.size()) stamps.push_back({in.Fixed<int64_t>(), in.Fixed<uint16_t>()});
    mark.time_ns = stamps[index].time_ns, mark.source = stamps[index].source;
  }
  const std::string_view fields = in.Bytes(kByteFields * count);
  if (in.failed()) return false;
  for (size_t i = 0; i < count; ++i) {
    std::array<uint8_t, kByteFields> bytes{};
    for (size_t f = 0; f < kByteFields; ++f) bytes[f] = fields[f * count + i];
    SetBytes(bytes, marks[i]);
  }
  return true;
}

// A byte for each eight words, which says which of them are not zero, then those words.
void AppendSet(std::string& out, const VoxelSet& set) {
  out.push_back(set.any() ? 1 : 0);
  size_t flags = 0;
  for (size_t w = 0; w < set.words.size(); ++w) {
    if (w % 8 == 0) flags = out.size(), out.push_back(0);
    if (set.words[w] == 0) continue;
    out[flags] = static_cast<char>(out[flags] | 1 << w % 8);
    AppendFixed(out, set.words[w]);
  }
}

VoxelSet ReadSet(ByteReader& in, const Lattice& lattice) {
  VoxelSet set;
  if (in.Fixed<uint8_t>() == 0) return set;
  set.words.resize(VoxelSet::WordsFor(lattice));
  uint8_t flags = 0;
  for (size_t w = 0; w < set.words.size(); ++w) {
    if (w % 8 == 0) flags = in.Fixed<uint8_t>();
    if ((flags >> w % 8 & 1) != 0) set.words[w] = in.Fixed<uint64_t>();
  }
  return set;
}

}  // namespace

Geometry::Geometry(const Lattice& lattice, std::vector<Mark> marks, VoxelSet seen,
                   const PassCounts& passed)
    : marks_(std::move(marks)) {
  OccupancyGrid grid{lattice, {}, std::move(seen), passed};
  const MarkPlaces places(lattice);
  if (std::ranges::any_of(marks_, &Mark::stands))
    grid.occupied.words.resize(VoxelSet::WordsFor(lattice));
  // Without branches, as the kinds of marks alternate at random.
  uint64_t* const words = grid.occupied.words.data();
  std::array<int, 128> voxels;
  for (std::span<const Mark> rest = marks_; words != nullptr && !rest.empty();) {
    const size_t count = std::min(rest.size(), voxels.size());
    for (size_t i = 0; i < count; ++i)
      voxels[i] =
          places.Voxel(rest[i]) << 1 | (static_cast<int>(rest[i].kind() == MarkKind::kReturn) &
                                        static_cast<int>(!rest[i].in_doubt()));
    for (size_t i = 0; i < count; ++i)
      words[voxels[i] >> 7] |= static_cast<uint64_t>(voxels[i] & 1) << (voxels[i] >> 1 & 63);
    rest = rest.subspan(count);
  }
  for (const Mark& mark : marks_) {
    if (mark.in_doubt() && mark.kind() == MarkKind::kReturn) grid.seen.reset(places.Voxel(mark));
  }
  if (std::ranges::all_of(grid.seen.words, [](uint64_t word) { return word == 0; })) grid.seen = {};
  grid_ = std::make_shared<const OccupancyGrid>(std::move(grid));
}

bool Geometry::HasReturnInCell(int x, int y, int z) const {
  const auto first = [](int cell, int parts) { return cell * parts / kCellsPerTile; };
  const auto last = [](int cell, int parts) { return ((cell + 1) * parts - 1) / kCellsPerTile; };
  const int columns = lattice().columns(), slices = lattice().slices();
  for (int i = first(x, columns); i <= last(x, columns); ++i) {
    for (int j = first(y, columns); j <= last(y, columns); ++j) {
      const uint32_t column = i << 24 | j << 16, end = column | (last(z, slices) + 1) << 8;
      auto it = std::ranges::lower_bound(marks_, column | first(z, slices) << 8, {}, &Mark::slot);
      for (; it != marks_.end() && it->slot < end; ++it) {
        if (it->stands()) return true;
      }
    }
  }
  return false;
}

size_t Geometry::MemoryBytes() const {
  return sizeof(Geometry) + marks_.capacity() * sizeof(Mark) + grid_->MemoryBytes();
}

std::string Geometry::Encode() const {
  std::string out(1, static_cast<char>(lattice().voxels));
  AppendSet(out, grid_->seen);
  for (const BlockMask& mask : grid_->passed) AppendMask(out, mask);
  AppendMarks(out, lattice(), marks_);
  return out;
}

absl::StatusOr<Geometry> Geometry::Decode(std::string_view bytes) {
  const auto damaged = [] { return absl::DataLossError("damaged geometry"); };
  ByteReader in(bytes);
  const Lattice lattice{in.Fixed<uint8_t>()};
  if (lattice.voxels < kMinVoxelsPerTile || lattice.voxels > kMaxVoxelsPerTile) return damaged();
  VoxelSet seen = ReadSet(in, lattice);
  PassCounts passed;
  for (BlockMask& mask : passed) mask = ReadMask(in);
  std::vector<Mark> marks;
  if (!ReadMarks(in, lattice, marks) || !in.finished()) return damaged();
  return Geometry(lattice, std::move(marks), std::move(seen), passed);
}

}  // namespace rvsm
