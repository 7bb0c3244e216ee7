#include "server/state/change_feed.h"

namespace rvsm {

ChangeFeed::Subscription::Subscription(ChangeFeed& feed, MapId map) : feed_(feed) {
  MutexLock lock(feed_.mutex_);
  watcher_ =
      feed_.watchers_.insert(feed_.watchers_.end(), {map, {.low = {1, 1, 1}, .high = {}}, {}});
}

ChangeFeed::Subscription::~Subscription() {
  MutexLock lock(feed_.mutex_);
  feed_.watchers_.erase(watcher_);
}

void ChangeFeed::Subscription::Watch(const TileRange& range) {
  MutexLock lock(feed_.mutex_);
  absl::erase_if(watcher_->changed,
                 [&range](const TileKey& tile) { return !range.Contains(tile); });
  range.ForEach([this](const TileKey& tile) {
    if (!watcher_->range.Contains(tile)) watcher_->changed.insert(tile);
  });
  watcher_->range = range;
}

std::vector<TileKey> ChangeFeed::Subscription::Take(absl::Duration timeout) {
  const auto has_changes = [this] { return !watcher_->changed.empty(); };
  MutexLock lock(feed_.mutex_);
  feed_.mutex_.AwaitWithTimeout(absl::Condition(&has_changes), timeout);
  std::vector<TileKey> tiles(watcher_->changed.begin(), watcher_->changed.end());
  watcher_->changed.clear();
  return tiles;
}

void ChangeFeed::Publish(MapId map, std::span<const TileKey> tiles) {
  activity_.NoteChanges(map, tiles);
  MutexLock lock(mutex_);
  for (Watcher& watcher : watchers_) {
    if (watcher.map != map) continue;
    for (const TileKey& tile : tiles) {
      if (watcher.range.Contains(tile)) watcher.changed.insert(tile);
    }
  }
}

}  // namespace rvsm
