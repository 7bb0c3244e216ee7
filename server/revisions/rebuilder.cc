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

}  // namespace

Rebuilder::Rebuilder(State& state, Checkpointer& checkpointer, size_t memory_bytes)
    : state_(state),
      checkpointer_(checkpointer),
      memory_bytes_(memory_bytes),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Rebuilder::Run(const std::stop_token& stop) {
  const CancelCheck check = UntilStopped(stop);
  while (!stop.stop_requested()) {
    const RebuildQueue::Jobs jobs = state_.rebuilds.Take(absl::Milliseconds(50));
    if (jobs.empty()) continue;
    const absl::Status status = state_.rebuilds.Finish(jobs, Rebuild(jobs, check));
    if (!status.ok() && !stop.stop_requested())
      LogEvent("a revision failed and will be tried again", status);
  }
}

absl::Status Rebuilder::Rebuild(const RebuildQueue::Jobs& jobs, const CancelCheck& check) {
  const std::shared_ptr<Map> map = state_.catalog.Find(jobs.front()->map);
  if (!map) return absl::OkStatus();
  uint64_t segment_start = UINT64_MAX;
  bool recovered = false;
  for (const auto& job : jobs) {
    segment_start = std::min(segment_start, job->segment_start);
    recovered |= job->recovered;
  }
  bool shrunk = recovered;
  const std::vector<TileKey> tiles = TilesOf(jobs, state_.held);
  for (std::span<const TileKey> rest = tiles; !rest.empty() && !map->deleted;) {
    TileReplay rebuild(state_, checkpointer_, *map, segment_start,
                       rest.first(std::min(rest.size(), kMaxTilesAtOnce)), memory_bytes_, check);
    RVSM_ASSIGN_OR_RETURN(const size_t done, rebuild.Run());
    shrunk |= !rebuild.emptied().isEmpty() && TouchesEdge(*map, rebuild.emptied());
    // The last run may have trained on evidence that it never saved, and that is now undone.
    if (recovered) OutdateAround(state_.queue, map->id, rest.first(done));
    rest = rest.subspan(done);
  }
  if (shrunk) RVSM_RETURN_IF_ERROR(ShrinkBounds(*map, check));
  return checkpointer_.Save();
}

absl::Status Rebuilder::ShrinkBounds(Map& map, const CancelCheck& check) {
  {
    MutexLock lock(map.totals_mutex);
    map.recent_bounds.setEmpty();
  }
  RVSM_RETURN_IF_ERROR(checkpointer_.Save());
  TileBox bounds;
  RVSM_RETURN_IF_ERROR(state_.ForEachStoredTile(
      map.id, check, [&bounds](const TileKey& tile) { bounds.extend(BoxOf(tile)); }));
  MutexLock lock(map.totals_mutex);
  SetBounds(bounds.merged(map.recent_bounds), map.ingest_totals);
  return absl::OkStatus();
}

}  // namespace rvsm
