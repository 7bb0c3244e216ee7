#include "server/state/change_feed.h"

namespace rvsm {

ChangeFeed::Subscription::Subscription(ChangeFeed& feed, MapId map) : feed_(feed) {
  MutexLock lock(feed_.mutex_);
  watcher_ = feed_.watchers_.emplace(feed_.watchers_.end());
  watcher_->map = map;
  watcher_->range = {.low = {1, 1, 1}, .high = {}};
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

bool ChangeFeed::Subscription::Wait(absl::Duration timeout) {
  MutexLock lock(feed_.mutex_);
  if (watcher_->changed.empty() && !watcher_->woken && timeout > absl::ZeroDuration())
    watcher_->news.WaitWithTimeout(&feed_.mutex_, timeout);
  return std::exchange(watcher_->woken, false) || !watcher_->changed.empty();
}

void ChangeFeed::Subscription::Wake() {
  MutexLock lock(feed_.mutex_);
  watcher_->woken = true;
  watcher_->news.Signal();
}

std::vector<TileKey> ChangeFeed::Subscription::Take() {
  MutexLock lock(feed_.mutex_);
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
    if (!watcher.changed.empty()) watcher.news.Signal();
  }
}

void ChangeFeed::WakeAll(MapId map) {
  MutexLock lock(mutex_);
  for (Watcher& watcher : watchers_) {
    if (watcher.map == map) watcher.woken = true, watcher.news.Signal();
  }
}

std::set<MapId> ChangeFeed::WatchedMaps() {
  MutexLock lock(mutex_);
  std::set<MapId> maps;
  for (const Watcher& watcher : watchers_) maps.insert(watcher.map);
  return maps;
}

}  // namespace rvsm
