#include "server/state/training_queue.h"

#include <algorithm>

namespace rvsm {

TrainingQueue::Clock::time_point TrainingQueue::DueTime(const Work& work) const {
  if (work.awaited) return work.first;
  if (work.urgent) return work.first + schedule_.urgent;
  if (work.importance >= kSignificantChange) return work.first + schedule_.significant;
  return std::min(work.first + schedule_.minor, work.last + schedule_.quiet);
}

// A tile moves up at once, but back only when it reaches the front: most marks then cost no
// reordering.
void TrainingQueue::Enqueue(const TileAddress& address, Tile& tile) {
  if (tile.running || !tile.waiting) return;
  Lane* lane = tile.waiting->urgent ? &urgent_ : &ordinary_;
  const Clock::time_point due = DueTime(*tile.waiting);
  if (tile.lane == lane && tile.due <= due) return;
  if (tile.lane != nullptr) tile.lane->erase({tile.due, address});
  tile.lane = lane;
  tile.due = due;
  lane->emplace(due, address);
}

void TrainingQueue::Mark(MapId map, const OutdatedTiles& tiles) {
  const Clock::time_point now = Clock::now();
  MutexLock lock(mutex_);
  ++marks_;
  for (const auto& [key, importance] : tiles) {
    const TileAddress address{map, key};
    if (!held_.Owns(address)) continue;
    Tile& tile = tiles_[address];
    if (!tile.waiting) tile.waiting = Work{marks_, now, now};
    tile.waiting->last = now;
    tile.waiting->importance += importance;
    tile.waiting->urgent |= importance >= kUrgentChange;
    Enqueue(address, tile);
  }
  work_.SignalAll();
}

void TrainingQueue::CountBatches(int change) {
  constexpr std::chrono::milliseconds kBetweenBatches(8);  // Of a backlog.
  MutexLock lock(mutex_);
  const bool was_busy = batches_ >= schedule_.busy_batches;
  batches_ += change;
  if (batches_ >= schedule_.busy_batches) {
    busy_until_ = Clock::time_point::max();
  } else if (was_busy) {
    busy_until_ = Clock::now() + kBetweenBatches;
    work_.SignalAll();
  }
}

std::optional<TileAddress> TrainingQueue::TakeDue(Lane& lane, Clock::time_point now) {
  while (!lane.empty() && lane.begin()->first <= now) {
    const TileAddress address = lane.begin()->second;
    lane.erase(lane.begin());
    Tile& tile = tiles_[address];
    tile.lane = nullptr;
    if (tile.waiting && DueTime(*tile.waiting) <= now) {
      tile.running = std::exchange(tile.waiting, std::nullopt);
      return address;
    }
    Enqueue(address, tile);
  }
  return std::nullopt;
}

std::optional<TileAddress> TrainingQueue::Take() {
  MutexLock lock(mutex_);
  const bool urgent_first = ++turns_ % 4 != 0;
  while (!stopped_) {
    const bool busy = waiters_.empty() && Clock::now() < busy_until_;
    const Clock::duration delay = busy ? schedule_.giving_way : Clock::duration();
    // While ingest is held back for want of room, there is nothing to gain from waiting.
    const Clock::time_point now =
        tiles_.size() >= schedule_.max_pending ? Clock::time_point::max() : Clock::now() - delay;
    Clock::time_point next = Clock::now() + std::chrono::hours(1);
    if (busy) next = std::min(next, busy_until_);
    for (Lane* lane :
         {urgent_first ? &urgent_ : &ordinary_, urgent_first ? &ordinary_ : &urgent_}) {
      if (const auto address = TakeDue(*lane, now)) return address;
      if (!lane->empty()) next = std::min(next, lane->begin()->first + delay);
    }
    work_.WaitWithTimeout(&mutex_, absl::FromChrono(next - Clock::now()));
  }
  return std::nullopt;
}

void TrainingQueue::Finish(const TileAddress& address, const absl::Status& outcome) {
  MutexLock lock(mutex_);
  Tile& tile = tiles_[address];
  const Work done = std::exchange(tile.running, std::nullopt).value_or(Work{});
  for (Waiter& waiter : waiters_) {
    if (waiter.map != address.map || done.first_mark > waiter.last_mark) continue;
    waiter.status.Update(outcome);
    if (!outcome.ok() || --waiter.remaining == 0) progress_.SignalAll();
  }
  if (!outcome.ok()) tile.waiting = Work{done.first_mark, Clock::now(), Clock::now()};
  if (tile.waiting) {
    Enqueue(address, tile);
    work_.Signal();
    return;
  }
  if (tiles_.size() == schedule_.max_pending) progress_.SignalAll();
  tiles_.erase(address);
}

absl::Status TrainingQueue::Await(const std::function<bool()>& done, const CancelCheck& check) {
  while (!done()) {
    if (stopped_) return absl::UnavailableError("the server is stopping");
    if (absl::Status status = check(); !status.ok()) return status;
    progress_.WaitWithTimeout(&mutex_, absl::Milliseconds(50));
  }
  return absl::OkStatus();
}

absl::Status TrainingQueue::WaitUntilTrained(MapId map, const CancelCheck& check) {
  MutexLock lock(mutex_);
  const auto waiter = waiters_.insert(waiters_.end(), {map, marks_, 0, absl::OkStatus()});
  for (auto& [address, tile] : tiles_) {
    if (address.map != map) continue;
    waiter->remaining += (tile.running ? 1 : 0) + (tile.waiting ? 1 : 0);
    if (tile.waiting) tile.waiting->awaited = true;
    Enqueue(address, tile);
  }
  work_.SignalAll();
  absl::Status status =
      Await([&] { return waiter->remaining == 0 || !waiter->status.ok(); }, check);
  status.Update(waiter->status);
  waiters_.erase(waiter);
  return status;
}

absl::Status TrainingQueue::WaitForRoom(const CancelCheck& check) {
  MutexLock lock(mutex_);
  return Await([this]()
                   ABSL_NO_THREAD_SAFETY_ANALYSIS { return tiles_.size() < schedule_.max_pending; },
               check);
}

void TrainingQueue::Stop() {
  MutexLock lock(mutex_);
  stopped_ = true;
  work_.SignalAll();
  progress_.SignalAll();
}

double TrainingQueue::Waited(const Tile& tile, Clock::time_point now) {
  const Work oldest = tile.running.value_or(tile.waiting.value_or(Work{.first = now}));
  return std::chrono::duration<double>(now - oldest.first).count();
}

TrainingQueue::Backlog TrainingQueue::BacklogOf(MapId map, const ShardSet& shards) const {
  Backlog backlog;
  MutexLock lock(mutex_);
  const Clock::time_point now = Clock::now();
  for (const auto& [address, tile] : tiles_) {
    if (address.map != map || !shards[held_.sharding.ShardOf(address)]) continue;
    ++backlog.tiles;
    backlog.staleness_s = std::max(backlog.staleness_s, Waited(tile, now));
  }
  return backlog;
}

std::optional<double> TrainingQueue::Staleness(const TileAddress& address) const {
  MutexLock lock(mutex_);
  const auto it = tiles_.find(address);
  if (it == tiles_.end()) return std::nullopt;
  return Waited(it->second, Clock::now());
}

TrainingQueue::Pending TrainingQueue::pending() const {
  MutexLock lock(mutex_);
  Pending pending{.to_retrain = to_retrain_};
  for (const auto& [address, tile] : tiles_) pending.tiles.push_back(address);
  return pending;
}

void TrainingQueue::SetToRetrain(KeyRange keys) {
  MutexLock lock(mutex_);
  to_retrain_ = std::move(keys);
}

KeyRange TrainingQueue::to_retrain() const {
  MutexLock lock(mutex_);
  return to_retrain_;
}

std::optional<double> TrainingQueue::AwaitsRetraining(const TileAddress& address) const {
  MutexLock lock(mutex_);
  if (to_retrain_.empty()) return std::nullopt;
  const std::string key = TileStoreKey(address);
  if (key < to_retrain_.begin || key >= to_retrain_.end) return std::nullopt;
  return std::chrono::duration<double>(Clock::now() - started_).count();
}

}  // namespace rvsm
