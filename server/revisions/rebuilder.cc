#include "server/revisions/rebuilder.h"

#include "absl/container/btree_map.h"
#include "server/process/log_event.h"
#include "server/revisions/tile_replay.h"

namespace rvsm {
namespace {

// Bounds how long ingest waits while the tiles are put in place.
constexpr size_t kMaxTilesAtOnce = 8192;

// In key order, which keeps each run of them close together in space.
std::vector<TileKey> TilesOf(const RebuildQueue::Jobs& jobs, const HeldShards& held) {
  absl::btree_map<std::string, TileKey> by_key;
  for (const auto& job : jobs) {
    for (const TileKey& tile : job->tiles) {
      if (held.Keeps({job->map, tile})) by_key.emplace(TileStoreKey({job->map, tile}), tile);
    }
  }
  std::vector<TileKey> tiles;
  for (const auto& [key, tile] : by_key) tiles.push_back(tile);
  return tiles;
}

bool TouchesEdge(const Map& map, const TileBox& box) {
  MutexLock lock(map.totals_mutex);
  const TileBox bounds = BoundsOf(map.ingest_totals);
  return (box.min().array() <= bounds.min().array()).any() ||
         (box.max().array() >= bounds.max().array()).any();
}

absl::Status ShrinkBounds(State& state, const Store& store, Map& map, const CancelCheck& check) {
  {
    MutexLock lock(map.totals_mutex);
    map.recent_bounds.setEmpty();
  }
  RVSM_RETURN_IF_ERROR(state.Checkpoint());
  TileBox bounds;
  RVSM_RETURN_IF_ERROR(ForEachSavedTileWithPoints(
      store, map.id, check, [&bounds](const TileKey& tile) { bounds.extend(BoxOf(tile)); }));
  MutexLock lock(map.totals_mutex);
  SetBounds(bounds.merged(map.recent_bounds), map.ingest_totals);
  return absl::OkStatus();
}

absl::Status Rebuild(State& state, const State::Links& links, const RebuildQueue::Jobs& jobs,
                     size_t memory_bytes, const CancelCheck& check) {
  const std::shared_ptr<Map> map = links.catalog.Find(jobs.front()->map);
  if (!map) return absl::OkStatus();
  ReplayFrom from{UINT64_MAX, UINT64_MAX};
  bool recovered = false;
  for (const auto& job : jobs) {
    from = {std::min(from.segment_start, job->segment_start),
            std::min(from.first_revised, job->first_position)};
    recovered |= job->recovered;
  }
  bool shrunk = recovered;
  const std::vector<TileKey> tiles = TilesOf(jobs, links.held);
  for (std::span<const TileKey> rest = tiles; !rest.empty();) {
    const auto replayed =
        ReplayTiles(state, links, *map, from, rest.first(std::min(rest.size(), kMaxTilesAtOnce)),
                    memory_bytes, check);
    if (map->deleted) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(replayed.status());
    shrunk |= !replayed->emptied.isEmpty() && TouchesEdge(*map, replayed->emptied);
    // The last run may have trained on evidence that it never saved, and that is now undone.
    OutdatedTiles outdated;
    for (const TileKey& tile : rest.first(recovered ? replayed->count : 0))
      NoteOutdatedAround(tile, outdated);
    links.training.Mark(map->id, outdated);
    rest = rest.subspan(replayed->count);
  }
  if (shrunk) RVSM_RETURN_IF_ERROR(ShrinkBounds(state, links.store, *map, check));
  return state.Checkpoint();
}

}  // namespace

void RunRebuilder(State& state, const State::Links& links, size_t memory_bytes,
                  const std::stop_token& stop) {
  const CancelCheck check = UntilStopped(stop);
  while (!stop.stop_requested()) {
    const RebuildQueue::Jobs jobs = links.rebuilds.Take(absl::Milliseconds(50));
    if (jobs.empty()) continue;
    const absl::Status status =
        links.rebuilds.Finish(jobs, Rebuild(state, links, jobs, memory_bytes, check));
    if (!status.ok() && !stop.stop_requested())
      LogEvent("a revision failed and will be tried again", status);
  }
}

}  // namespace rvsm
