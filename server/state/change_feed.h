// Tells watchers which tiles have changed, without ever waiting for them.
#ifndef RVSM_SERVER_STATE_CHANGE_FEED_H_
#define RVSM_SERVER_STATE_CHANGE_FEED_H_

#include <list>
#include <set>
#include <span>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/mutex_lock.h"
#include "core/space/region.h"
#include "server/state/activity.h"
#include "server/store/keys.h"

namespace rvsm {

// Thread-safe.
class ChangeFeed {
 private:
  struct Watcher {
    MapId map;
    TileRange range;
    absl::flat_hash_set<TileKey> changed;  // A set, so a slow watcher costs at most its range.
    bool woken = false;
    absl::CondVar news;
  };

 public:
  // Collects changes for as long as it lives, which must be less than the feed does.
  class Subscription {
   public:
    Subscription(ChangeFeed& feed, MapId map);
    ~Subscription();
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;

    // Sets the tiles of interest. Those it did not cover before count as changed.
    void Watch(const TileRange& range);

    // Until a tile has changed or it is woken, which gives true, or else until `timeout`.
    bool Wait(absl::Duration timeout);
    // Ends the wait under way, or else the next one.
    void Wake();
    // The tiles changed since the last call.
    std::vector<TileKey> Take();

   private:
    ChangeFeed& feed_;
    std::list<Watcher>::iterator watcher_;
  };

  // Call after the change can be read.
  void Publish(MapId map, std::span<const TileKey> tiles);
  void WakeAll(MapId map);
  std::set<MapId> WatchedMaps();

  Activity& activity() { return activity_; }

 private:
  Activity activity_;
  absl::Mutex mutex_;
  std::list<Watcher> watchers_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_CHANGE_FEED_H_
