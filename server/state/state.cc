#include "server/state/state.h"

#include "core/binning/merging.h"

namespace rvsm {

absl::Status State::CheckSound() const {
  return merge_failed_ ? absl::UnavailableError("the server failed to read its store; restart it")
                       : absl::OkStatus();
}

absl::Status State::AddBatch(Map& map, const BatchEvidence& batch,
                             absl::FunctionRef<uint64_t()> take_position, const Work& store_batch) {
  constexpr size_t kMostReadyBytes = 8 << 20;
  ReaderLock gate(gate_);
  if (map.deleted) return MapNotFound(map.spec.name);
  uint64_t position = 0;
  MergeQueue::Turn turn(map.merges, [&] { position = take_position(); });
  // While the disk syncs, a second thread works out the first tiles. None is put in place yet.
  std::vector<SharedEvidence> ready;
  std::atomic<bool> storing = true;
  absl::Status stored;
  const auto store = [&] { stored = store_batch(), storing = false; };
  RunBoth(ThreadsForPoints(batch.counts.accepted), store, [&] {
    turn.Wait();
    for (size_t bytes = 0;
         storing && ready.size() < batch.tiles.size() && bytes < kMostReadyBytes;) {
      const TileDelta& delta = batch.tiles[ready.size()];
      const absl::StatusOr<SharedEvidence> before = evidence_.Get({map.id, delta.key});
      if (!before.ok()) return;
      bytes += ready.emplace_back(MergeDelta(*before, delta, batch.time_ns))->MemoryBytes();
    }
  });
  RVSM_RETURN_IF_ERROR(stored);
  if (!batch.tiles.empty())
    links_.recent.NoteBatch(map.id, position, batch.tiles.front().view->source);
  absl::Status merged = Merge(map, batch, ready);
  if (!merged.ok()) merge_failed_ = true;
  return merged;
}

absl::Status State::Merge(Map& map, const BatchEvidence& batch, std::span<SharedEvidence> ready) {
  struct Share {
    OutdatedTiles outdated;
    std::vector<TileKey> changed;  // In their occupancy or their surface.
    absl::Status status;
  } own, other;
  std::atomic<size_t> next = 0;
  const auto work = [&](Share& share) {
    for (size_t i = next++; i < batch.tiles.size(); i = next++) {
      const TileDelta& delta = batch.tiles[i];
      RVSM_ASSIGN_OR_RETURN(const SharedEvidence before, evidence_.Get({map.id, delta.key}));
      SharedEvidence after =
          i < ready.size() ? std::move(ready[i]) : MergeDelta(before, delta, batch.time_ns);
      NoteOutdated(before, *after, delta, share.outdated);
      if (!before || delta.whole || !delta.marks.empty() || *before->geometry != *after->geometry)
        share.changed.push_back(delta.key);
      links_.recent.Keep({map.id, delta.key}, before);
      evidence_.Put({map.id, delta.key}, std::move(after));
    }
    return absl::OkStatus();
  };
  RunBoth(
      ThreadsForPoints(batch.counts.accepted), [&] { own.status = work(own); },
      [&] { other.status = work(other); });
  RVSM_RETURN_IF_ERROR(own.status);
  RVSM_RETURN_IF_ERROR(other.status);
  OutdatedTiles& outdated = own.outdated;
  for (const auto& [tile, importance] : other.outdated) outdated[tile] += importance;
  std::vector<TileKey>& changed = own.changed;
  changed.insert(changed.end(), other.changed.begin(), other.changed.end());
  TileBox bounds;
  for (const TileDelta& delta : batch.tiles) {
    if (delta.hit.any()) bounds.extend(BoxOf(delta.key));
  }
  for (auto& [tile, importance] : outdated) {
    if (!links_.submaps.Get(map, tile).value_or(nullptr)) importance = kUrgentChange;
  }
  links_.training.Mark(map.id, outdated);
  links_.changes.Publish(map.id, changed);
  MutexLock totals(map.totals_mutex);
  AddAccepted(1, batch.counts, map.ingest_totals);
  map.ExtendBounds(bounds);
  return absl::OkStatus();
}

absl::StatusOr<TileBox> State::ReplaceTiles(
    Map& map, const std::function<absl::StatusOr<Replacement>()>& decide) {
  MutexLock checkpoints(checkpoint_mutex_);
  MutexLock gate(gate_);
  if (map.deleted) return MapNotFound(map.spec.name);
  RVSM_ASSIGN_OR_RETURN(const Replacement replacement, decide());
  OutdatedTiles outdated;
  std::vector<TileKey> changed;
  TileBox filled, emptied;
  for (const auto& [tile, after] : replacement.tiles) {
    const absl::StatusOr<SharedEvidence> before = evidence_.Get({map.id, tile});
    if (before.ok() && (*before && after ? **before == *after : *before == after)) continue;
    evidence_.Put({map.id, tile}, after);
    changed.push_back(tile);
    const bool had_points = !before.ok() || (*before && (*before)->has_points()),
               has_points = after && after->has_points();
    if (!had_points && !has_points) continue;
    (has_points ? filled : emptied).extend(BoxOf(tile));
    NoteOutdatedAround(tile, outdated);
  }
  links_.training.Mark(map.id, outdated);
  links_.changes.Publish(map.id, changed);
  MutexLock totals(map.totals_mutex);
  map.ExtendBounds(filled);
  MutexLock lock(segments_mutex_);
  for (store::Segment& segment : segments_) {
    if (const auto it = replacement.baseline_growth.find(segment.start());
        it != replacement.baseline_growth.end())
      segment.set_baseline_bytes(
          std::max<int64_t>(static_cast<int64_t>(segment.baseline_bytes()) + it->second, 0));
  }
  return emptied;
}

// Neither a batch nor a checkpoint may write the map's tiles back after they are deleted.
absl::Status State::DeleteMap(Map& map) {
  MutexLock checkpoints(checkpoint_mutex_);
  MutexLock gate(gate_);
  RVSM_RETURN_IF_ERROR(links_.catalog.Delete(map));
  evidence_.ForgetMap(map.id);
  links_.recent.ForgetBefore(map.id, UINT64_MAX);
  links_.changes.WakeAll(map.id);
  return links_.submaps.DeleteMap(map.id);
}

LogHold State::HoldLog() {
  MutexLock checkpoints(checkpoint_mutex_);  // One under way would not see the hold.
  std::erase_if(log_holds_, [](const auto& hold) { return hold.expired(); });
  auto hold = std::make_shared<std::atomic<uint64_t>>(0);
  log_holds_.push_back(hold);
  return hold;
}

Segments State::segments() const {
  MutexLock lock(segments_mutex_);
  return segments_;
}

std::vector<uint64_t> State::SegmentStarts() const {
  std::vector<uint64_t> starts;
  for (const store::Segment& segment : segments()) starts.push_back(segment.start());
  return starts;
}

uint64_t State::revisable_from() const {
  MutexLock lock(segments_mutex_);
  return std::max(segments_.front().start(), links_.retention.settled());
}

}  // namespace rvsm
