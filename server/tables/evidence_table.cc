#include "server/tables/evidence_table.h"

#include <algorithm>
#include "server/store/read_record.h"

namespace rvsm {
namespace {

// Not valid evidence. As a baseline, it stands in for evidence that was found damaged.
constexpr char kUnreadable[] = "\xFF";

size_t BytesOf(const SharedEvidence& evidence) {
  return 32 + (evidence ? evidence->MemoryBytes() : 0);
}

// An aligned cube of tiles is one run of Morton keys. This gives the last tile of the largest such
// cube that holds `outside` and nothing of the range.
TileKey EndOfGap(const TileKey& outside, const TileRange& range) {
  int32_t mask = 0;
  for (int bits = 1; bits < 31; ++bits) {
    const int32_t wider = (1 << bits) - 1;
    const auto meets = [wider](int32_t at, int32_t low, int32_t high) {
      return (at & ~wider) <= high && (at | wider) >= low;
    };
    if (meets(outside.x, range.low.x, range.high.x) &&
        meets(outside.y, range.low.y, range.high.y) && meets(outside.z, range.low.z, range.high.z))
      break;
    mask = wider;
  }
  return {outside.x | mask, outside.y | mask, outside.z | mask};
}

}  // namespace

absl::StatusOr<SharedEvidence> EvidenceTable::Get(const TileAddress& address) {
  if (std::optional<SharedEvidence> unsaved = FindUnsaved(address)) return *std::move(unsaved);
  return saved_.Get(address, [&]() -> absl::StatusOr<SharedEvidence> {
    RVSM_ASSIGN_OR_RETURN(auto bytes, store_.Get(Table::kEvidence, TileStoreKey(address)));
    return TileEvidence::Decode(std::move(bytes).value_or(""));
  });
}

std::optional<SharedEvidence> EvidenceTable::FindUnsaved(const TileAddress& address) const {
  MutexLock lock(mutex_);
  const auto it = unsaved_.find(address);
  return it == unsaved_.end() ? std::nullopt : std::optional(it->second);
}

void EvidenceTable::Put(const TileAddress& address, SharedEvidence evidence) {
  MutexLock lock(mutex_);
  unsaved_bytes_ += BytesOf(evidence);
  const auto [it, added] = unsaved_.try_emplace(address);
  evidence.swap(it->second);
  if (!added) unsaved_bytes_ -= BytesOf(evidence);
}

void EvidenceTable::ForgetMap(MapId map) {
  MutexLock lock(mutex_);
  for (const auto& [address, evidence] : unsaved_)
    unsaved_bytes_ -= address.map == map ? BytesOf(evidence) : 0;
  absl::erase_if(unsaved_, [map](const auto& entry) { return entry.first.map == map; });
}

absl::StatusOr<std::vector<TileKey>> EvidenceTable::List(MapId map, const TileRange& range,
                                                         bool only_with_points,
                                                         const CancelCheck& check) const {
  // First, so that a tile that is saved meanwhile is found twice and not missed.
  std::vector<TileKey> tiles;
  for (const auto& [address, evidence] : Unsaved()) {
    if (evidence && (!only_with_points || evidence->has_points()) && address.map == map &&
        range.Contains(address.tile))
      tiles.push_back(address.tile);
  }
  const std::string end = TileStoreKey({map, range.high}) + '\0';
  size_t visited = 0;
  for (std::string next = TileStoreKey({map, range.low}); !next.empty() && next < end;) {
    const auto visit = [&](const TileAddress& address, std::string_view value) {
      if (!range.Contains(address.tile)) {
        next = TileStoreKey({map, EndOfGap(address.tile, range)}) + '\0';
        return absl::AbortedError("");
      }
      if (!only_with_points || TileEvidence::HasPoints(value)) tiles.push_back(address.tile);
      RVSM_RETURN_IF_ERROR(CheckSurfaceTiles(tiles.size()));
      return ++visited % 256 == 0 ? check() : absl::OkStatus();
    };
    const absl::Status status =
        ScanTiles(store_, Table::kEvidence, std::exchange(next, ""), end, visit);
    RVSM_RETURN_IF_ERROR(next.empty() ? status : check());
  }
  std::ranges::sort(tiles);
  tiles.erase(std::unique(tiles.begin(), tiles.end()), tiles.end());
  return tiles;
}

size_t EvidenceTable::unsaved_bytes() const {
  MutexLock lock(mutex_);
  return unsaved_bytes_;
}

EvidenceTable::Changes EvidenceTable::Unsaved() const {
  MutexLock lock(mutex_);
  return {unsaved_.begin(), unsaved_.end()};
}

absl::StatusOr<uint64_t> EvidenceTable::Save(const Changes& changes, uint64_t segment_start,
                                             Store::Writes& writes) const {
  uint64_t baseline_bytes = 0;
  for (const auto& [address, evidence] : changes) {
    const std::string key = TileStoreKey(address),
                      baseline_key = BaselineKey(segment_start, address);
    if (evidence) {
      writes.Put(Table::kEvidence, key, evidence->Encode());
    } else {
      writes.Delete(Table::kEvidence, key);
    }
    // Damage must not stop checkpoints. A revision that needs the baseline will report it.
    const auto existing = store_.Get(Table::kBaselines, baseline_key);
    RVSM_RETURN_IF_ERROR(UnlessDamage(existing.status()));
    if (!existing.ok() || *existing) continue;
    const auto stored = store_.Get(Table::kEvidence, key);
    RVSM_RETURN_IF_ERROR(UnlessDamage(stored.status()));
    const size_t before = writes.bytes();
    writes.Put(Table::kBaselines, baseline_key, stored.ok() ? stored->value_or("") : kUnreadable);
    baseline_bytes += writes.bytes() - before;
  }
  return baseline_bytes;
}

void EvidenceTable::MarkSaved(const Changes& changes) {
  for (const auto& [address, evidence] : changes) {
    if (FindUnsaved(address) != evidence) {
      saved_.Erase(address);
      continue;
    }
    saved_.Put(address, evidence);
    MutexLock lock(mutex_);
    if (const auto it = unsaved_.find(address); it != unsaved_.end() && it->second == evidence) {
      unsaved_bytes_ -= BytesOf(evidence);
      unsaved_.erase(it);
    }
  }
}

absl::Status ForEachSavedTileWithPoints(const Store& store, MapId map, const CancelCheck& check,
                                        const std::function<void(const TileKey&)>& visit) {
  return ScanTiles(store, Table::kEvidence, MapPrefix(map), MapPrefix(map + 1),
                   [&](const TileAddress& address, std::string_view value) {
                     if (TileEvidence::HasPoints(value)) visit(address.tile);
                     return check();
                   });
}

}  // namespace rvsm
