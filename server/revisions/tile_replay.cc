#include "server/revisions/tile_replay.h"

#include "absl/cleanup/cleanup.h"
#include "core/binning/merging.h"
#include "server/store/read_record.h"
#include "server/store/tile_list.h"
#include "server/tables/batch_memory.h"
#include "server/tables/logged_batch.h"

namespace rvsm {
namespace {

// So many batches may be replayed while all ingest waits.
constexpr size_t kMostFinalBatches = 2;

struct Replay {
  struct Entry {
    SharedEvidence at_segment_start, now;
    bool has_baseline = false, needs_baseline = false;
    bool baseline_is_right = false;  // The store has it for this segment.
  };

  static size_t BytesOf(const SharedEvidence& evidence) {
    return evidence ? evidence->MemoryBytes() : 0;
  }

  absl::Status Start(State& state, uint64_t first_revised) {
    RVSM_ASSIGN_OR_RETURN(const bool recent, LoadRecent(state, first_revised));
    if (!recent) RVSM_RETURN_IF_ERROR(LoadBaselines(state));
    next_stretch = position;
    stale_before = recent ? 0 : position;
    for (auto& [tile, entry] : entries) entry.at_segment_start = entry.now;
    // A tile without one has not changed since the segment began.
    return ForEachBaseline(segment, [](Entry& entry, std::string_view) {
      entry.baseline_is_right = true;
      return absl::OkStatus();
    });
  }

  // False if no recent baselines are later than the segment's, and early enough.
  absl::StatusOr<bool> LoadRecent(State& state, uint64_t first_revised) {
    const std::vector<uint64_t> starts = links.recent.Starts(map.id);
    const auto after = std::ranges::upper_bound(starts, first_revised);
    if (after == starts.begin() || *std::prev(after) < segment) return false;
    RecentBaselines::Tiles loaded;
    for (size_t bytes = 0; loaded.size() < tiles.size() && bytes <= memory_bytes / 2;) {
      const TileKey& tile = tiles[loaded.size()];
      const absl::StatusOr<SharedEvidence> evidence = state.EvidenceOf({map.id, tile});
      RVSM_RETURN_IF_ERROR(evidence.status());
      bytes += BytesOf(loaded[tile] = *evidence);
    }
    if (!links.recent.Rewind(map.id, *std::prev(after), loaded)) return false;
    position = *std::prev(after);
    tiles = tiles.first(loaded.size());
    for (const auto& [tile, evidence] : loaded) entries[tile].now = evidence;
    return true;
  }

  // Notes the evidence for the stretches that begin up to this position.
  void PassStretches(uint64_t at) {
    const std::vector<uint64_t> starts = links.recent.Starts(map.id);
    for (const uint64_t start : starts) {
      if (start > at || start < next_stretch) continue;
      for (const auto& [tile, entry] : entries) stretches[start][tile] = entry.now;
      next_stretch = start + 1;
      while (stretches.size() > 1 &&
             (stretches.begin()->first < starts.front() || StretchBytes() > memory_bytes / 2)) {
        stale_before = stretches.begin()->first + 1;
        stretches.erase(stretches.begin());
      }
    }
  }

  // Beyond what the latest one holds.
  size_t StretchBytes() const {
    size_t bytes = 0;
    for (auto it = stretches.begin(); std::next(it) != stretches.end(); ++it) {
      for (const auto& [tile, later] : std::next(it)->second) {
        if (const SharedEvidence& evidence = it->second.at(tile); evidence != later)
          bytes += BytesOf(evidence);
      }
    }
    return bytes;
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
      for (auto& [tile, entry] : entries) entry = {entry.now, entry.now};
      segment = position = next;
    }
    return links.batches.ForEachPlacement(std::exchange(position, end), end, add);
  }

  bool Wants(const store::Placement& placement) const {
    const auto wanted = [this](const TileKey& tile) { return entries.contains(tile); };
    return placement.map() == map.id && std::ranges::any_of(UnpackTiles(placement.tiles()), wanted);
  }

  // Whether the rest may be replayed while ingest waits. A large batch may not: it would wait for
  // the memory that the waiting batches hold.
  absl::StatusOr<bool> IsNear(uint64_t end) const {
    std::vector<uint64_t> left;
    const absl::Status status = links.batches.ForEachPlacement(
        position, end, [&](uint64_t at, const store::Placement& placement) {
          if (Wants(placement)) left.push_back(at);
          return left.size() > kMostFinalBatches ? absl::AbortedError("") : absl::OkStatus();
        });
    if (left.size() > kMostFinalBatches) return false;
    RVSM_RETURN_IF_ERROR(status);
    for (const uint64_t at : left) {
      RVSM_ASSIGN_OR_RETURN(const v1::Batch message, links.batches.Read(at));
      if (!links.memory.IsOrdinaryBatch(LikelyBytesFor(map.spec, message))) return false;
    }
    return true;
  }

  absl::Status AddBatch(uint64_t at, const store::Placement& placement) {
    if (!Wants(placement)) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(map.deleted ? MapNotFound(map.spec.name) : check());
    PassStretches(at);
    ++batches, map.pace.NoteReplayed();
    RVSM_ASSIGN_OR_RETURN(const v1::Batch message, links.batches.Read(at));
    WorkMemory::Claim memory(links.memory);
    RVSM_RETURN_IF_ERROR(ClaimIfLarge(map, message, memory, check));
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch,
                          MovedBatch(message, placement.map_from_sensor(), arrays));
    RVSM_ASSIGN_OR_RETURN(const BatchEvidence binned,
                          BinHeld(map, links.held, batch, message.class_count()));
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
      if (!entry.needs_baseline || std::exchange(entry.baseline_is_right, true)) continue;
      const std::string key = BaselineKey(segment, {map.id, tile});
      const std::string value = entry.at_segment_start ? entry.at_segment_start->Encode() : "";
      const auto old = links.store.Get(Table::kBaselines, key).value_or(std::nullopt);
      result.baseline_growth[segment] +=
          std::ssize(value) - (old ? std::ssize(*old) : -std::ssize(key));
      writes.Put(Table::kBaselines, key, value);
      RVSM_RETURN_IF_ERROR(links.store.WriteIfLarge(writes));
    }
    return links.store.Write(writes, Durability::kSurvivesCrash);
  }

  // Or the next checkpoint would keep the unrevised evidence as one. None may be under way.
  absl::Status WriteAllBaselines() {
    for (auto& [tile, entry] : entries) entry.needs_baseline = true;
    return WriteBaselines();
  }

  absl::StatusOr<State::Replacement> Finish() {
    RVSM_RETURN_IF_ERROR(WriteAllBaselines());
    for (const auto& [tile, entry] : entries) result.tiles.emplace_back(tile, entry.now);
    PassStretches(UINT64_MAX);
    links.recent.ForgetBefore(map.id, stale_before);
    for (auto& [start, before] : stretches) {
      absl::erase_if(before, [this](const auto& tile) { return !entries.contains(tile.first); });
      links.recent.Replace(map.id, start, before);
    }
    return std::move(result);
  }

  const State::Links& links;
  Map& map;
  std::span<const TileKey> tiles;
  const size_t memory_bytes;
  const CancelCheck& check;
  uint64_t segment, position;  // How far it has come.
  absl::flat_hash_map<TileKey, Entry> entries;
  State::Replacement result;
  size_t batches = 0;
  // The evidence at the start of each stretch that it has passed. Those that begin before
  // `stale_before` are not put right, and so are forgotten.
  std::map<uint64_t, RecentBaselines::Tiles> stretches;
  uint64_t next_stretch = 0, stale_before = 0;
};

}  // namespace

absl::StatusOr<ReplayedTiles> ReplayTiles(State& state, const State::Links& links, Map& map,
                                          const ReplayFrom& from, std::span<const TileKey> tiles,
                                          size_t memory_bytes, const CancelCheck& check) {
  Replay replay{links, map, tiles, memory_bytes, check, from.segment_start, from.segment_start};
  RVSM_RETURN_IF_ERROR(replay.Start(state, from.first_revised));
  const absl::Cleanup full_pace = [&map] { map.pace.Slow(false); };
  for (std::optional<size_t> last_round;;) {
    RVSM_RETURN_IF_ERROR(state.MakeRoom());
    uint64_t end = 0;
    std::vector<uint64_t> starts;
    bool finishing = false;
    const auto decide = [&]() -> absl::StatusOr<State::Replacement> {
      // With no checkpoint under way, any new segment will start at `end` or later.
      end = links.batches.end();
      starts = state.SegmentStarts();
      RVSM_ASSIGN_OR_RETURN(finishing, last_round ? replay.IsNear(end) : false);
      if (!finishing) return State::Replacement();
      RVSM_RETURN_IF_ERROR(replay.AdvanceTo(end, starts));
      return replay.Finish();
    };
    RVSM_ASSIGN_OR_RETURN(const TileBox emptied, state.ReplaceTiles(map, decide));
    if (finishing) return ReplayedTiles{replay.tiles.size(), emptied};

    replay.batches = 0;
    RVSM_RETURN_IF_ERROR(replay.AdvanceTo(end, starts));
    RVSM_RETURN_IF_ERROR(state.BetweenCheckpoints([&] { return replay.WriteAllBaselines(); }));
    if (last_round && replay.batches > *last_round * 3 / 4) map.pace.Slow(true);
    last_round = replay.batches;
  }
}

}  // namespace rvsm
