#include "server/revisions/tile_replay.h"

#include "core/binning/merging.h"
#include "server/store/read_record.h"
#include "server/store/tile_list.h"
#include "server/tables/logged_batch.h"

namespace rvsm {
namespace {

struct Replay {
  struct Entry {
    SharedEvidence at_segment_start, now;
    bool has_baseline = false, needs_baseline = false;
  };

  static size_t BytesOf(const SharedEvidence& evidence) {
    return evidence ? evidence->MemoryBytes() : 0;
  }

  // A tile's evidence at the start of a segment is its first baseline from there on, or else what
  // is stored. A checkpoint may move the one to the other at any time, so the stored form is read
  // first.
  absl::Status LoadBaselines(const State& state) {
    size_t bytes = 0;
    for (const TileKey& tile : tiles) {
      if (bytes > memory_bytes / 2) break;
      RVSM_ASSIGN_OR_RETURN(const auto stored,
                            links.store.Get(Table::kEvidence, TileStoreKey({map.id, tile})));
      RVSM_ASSIGN_OR_RETURN(entries[tile].now, TileEvidence::Decode(stored.value_or("")));
      bytes += BytesOf(entries[tile].now);
    }
    tiles = tiles.first(entries.size());
    for (const uint64_t start : state.SegmentStarts()) {
      if (start < segment) continue;
      RVSM_RETURN_IF_ERROR(ForEachBaseline(start, [](Entry& entry, std::string_view value) {
        if (std::exchange(entry.has_baseline, true)) return absl::OkStatus();
        RVSM_ASSIGN_OR_RETURN(entry.now, TileEvidence::Decode(value));
        return absl::OkStatus();
      }));
    }
    for (auto& [tile, entry] : entries) entry.at_segment_start = entry.now;
    return absl::OkStatus();
  }

  absl::Status ForEachBaseline(uint64_t start,
                               const std::function<absl::Status(Entry&, std::string_view)>& visit) {
    RVSM_RETURN_IF_ERROR(check());
    return ScanTiles(links.store, Table::kBaselines, BaselineKey(start, {map.id, tiles.front()}),
                     BaselineKey(start, {map.id, tiles.back()}) + '\0',
                     [&](const TileAddress& address, std::string_view value) {
                       const auto it = entries.find(address.tile);
                       return it == entries.end() ? absl::OkStatus() : visit(it->second, value);
                     });
  }

  absl::Status AdvanceTo(uint64_t end, const std::vector<uint64_t>& segment_starts) {
    const auto add = [this](uint64_t at, const store::Placement& placement) {
      return AddBatch(at, placement);
    };
    for (const uint64_t next : segment_starts) {
      if (next <= segment) continue;
      RVSM_RETURN_IF_ERROR(links.batches.ForEachPlacement(position, next, add));
      RVSM_RETURN_IF_ERROR(ForEachBaseline(segment, [](Entry& entry, std::string_view) {
        entry.needs_baseline = true;
        return absl::OkStatus();
      }));
      RVSM_RETURN_IF_ERROR(WriteBaselines());
      segment = position = next;
    }
    return links.batches.ForEachPlacement(std::exchange(position, end), end, add);
  }

  absl::Status AddBatch(uint64_t at, const store::Placement& placement) {
    const auto wanted = [this](const TileKey& tile) { return entries.contains(tile); };
    if (placement.map() != map.id || std::ranges::none_of(UnpackTiles(placement.tiles()), wanted))
      return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(const v1::Batch message, links.batches.Read(at));
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch,
                          MovedBatch(message, placement.map_from_sensor(), arrays));
    RVSM_ASSIGN_OR_RETURN(const BatchEvidence binned, BinHeld(map, links.held, batch));
    for (const TileDelta& delta : binned.tiles) {
      const auto it = entries.find(delta.key);
      if (it == entries.end()) continue;
      it->second.now = MergeDelta(it->second.now, delta, binned.time_ns);
      it->second.needs_baseline = true;
    }
    FitInMemory();
    return absl::OkStatus();
  }

  void FitInMemory() {
    size_t bytes = 0;
    for (const auto& [tile, entry] : entries)
      bytes += BytesOf(entry.now) + (entry.needs_baseline ? BytesOf(entry.at_segment_start) : 0);
    if (bytes <= memory_bytes) return;
    const size_t kept = (tiles.size() + 1) / 2;
    for (const TileKey& tile : tiles.subspan(kept)) entries.erase(tile);
    tiles = tiles.first(kept);
  }

  // Later revisions start from these, so they too must be as if the batches had been sent right.
  absl::Status WriteBaselines() {
    Store::Writes writes(links.store);
    for (auto& [tile, entry] : entries) {
      if (!std::exchange(entry.needs_baseline, false)) continue;
      const std::string key = BaselineKey(segment, {map.id, tile});
      const std::string value = entry.at_segment_start ? entry.at_segment_start->Encode() : "";
      const auto old = links.store.Get(Table::kBaselines, key).value_or(std::nullopt);
      result.baseline_growth[segment] +=
          std::ssize(value) - (old ? std::ssize(*old) : -std::ssize(key));
      writes.Put(Table::kBaselines, key, value);
      entry.at_segment_start = entry.now;
      RVSM_RETURN_IF_ERROR(links.store.WriteIfLarge(writes));
    }
    return links.store.Write(writes, Durability::kSurvivesCrash);
  }

  absl::StatusOr<State::Replacement> Finish() {
    for (auto& [tile, entry] : entries) {
      entry.needs_baseline =
          true;  // Or the next checkpoint would keep the unrevised evidence as one.
      result.tiles.emplace_back(tile, entry.now);
    }
    RVSM_RETURN_IF_ERROR(WriteBaselines());
    return std::move(result);
  }

  const State::Links& links;
  const Map& map;
  std::span<const TileKey> tiles;
  const size_t memory_bytes;
  const CancelCheck& check;
  uint64_t segment, position;  // How far it has come.
  absl::flat_hash_map<TileKey, Entry> entries;
  State::Replacement result;
};

}  // namespace

absl::StatusOr<ReplayedTiles> ReplayTiles(State& state, const State::Links& links, Map& map,
                                          uint64_t segment_start, std::span<const TileKey> tiles,
                                          size_t memory_bytes, const CancelCheck& check) {
  Replay replay{links, map, tiles, memory_bytes, check, segment_start, segment_start};
  RVSM_RETURN_IF_ERROR(replay.LoadBaselines(state));
  for (uint64_t last_round = UINT64_MAX;;) {
    RVSM_RETURN_IF_ERROR(state.MakeRoom());
    uint64_t end = 0;
    std::vector<uint64_t> starts;
    bool finishing = false;
    const auto decide = [&]() -> absl::StatusOr<State::Replacement> {
      // With no checkpoint under way, any new segment will start at `end` or later.
      end = links.batches.end();
      starts = state.SegmentStarts();
      // Once the replay no longer gains on ingest, ingest has to wait.
      finishing = end == replay.position || end - replay.position > last_round / 4 * 3;
      if (!finishing) return State::Replacement();
      RVSM_RETURN_IF_ERROR(replay.AdvanceTo(end, starts));
      return replay.Finish();
    };
    RVSM_ASSIGN_OR_RETURN(const TileBox emptied, state.ReplaceTiles(map, decide));
    if (finishing) return ReplayedTiles{replay.tiles.size(), emptied};
    last_round = end - replay.position;
    RVSM_RETURN_IF_ERROR(replay.AdvanceTo(end, starts));
  }
}

}  // namespace rvsm
