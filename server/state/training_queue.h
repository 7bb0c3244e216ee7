// The tiles whose submap lags their evidence, and the order to train them in.
#ifndef RVSM_SERVER_STATE_TRAINING_QUEUE_H_
#define RVSM_SERVER_STATE_TRAINING_QUEUE_H_

#include <chrono>
#include <climits>
#include <functional>
#include <list>
#include <optional>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "core/binning/merging.h"
#include "core/mutex_lock.h"
#include "server/process/cancel_check.h"
#include "server/store/shards.h"

namespace rvsm {

struct TrainingSchedule {
  using Duration = std::chrono::milliseconds;

  // How long changes to a tile are left to accumulate.
  Duration urgent{150};        // Once one of them is a kUrgentChange.
  Duration significant{1000};  // Once their importance adds up to kSignificantChange.
  Duration minor{30'000};      // Below that, unless the tile is left alone for `quiet` first.
  Duration quiet{2000};
  size_t max_pending = 50'000;  // Past this, ingest waits.
  // While so many batches are worked on they need every core, and tiles wait this much longer. A
  // backlog of scans would otherwise have each tile trained several times over.
  int busy_batches = INT_MAX;
  Duration giving_way{1000};
};

// Of the store's keys, from `begin` up to but not including `end`.
struct KeyRange {
  bool empty() const { return begin >= end; }
  std::string begin, end;
};

// Urgent tiles go first, but every fourth turn goes to the others, so none starves. A tile is
// never handed to two trainers at once. Thread-safe.
class TrainingQueue {
 public:
  // What a checkpoint must remember.
  struct Pending {
    std::vector<TileAddress> tiles;
    KeyRange to_retrain;
  };
  struct Backlog {
    uint64_t tiles = 0;
    double staleness_s = 0;
  };

  // Lives while a batch is binned or merged.
  class BatchAtWork {
   public:
    explicit BatchAtWork(TrainingQueue& queue) : queue_(queue) { queue_.CountBatches(1); }
    ~BatchAtWork() { queue_.CountBatches(-1); }
    BatchAtWork(const BatchAtWork&) = delete;
    BatchAtWork& operator=(const BatchAtWork&) = delete;

   private:
    TrainingQueue& queue_;
  };

  explicit TrainingQueue(const TrainingSchedule& schedule, const HeldShards& held = {})
      : schedule_(schedule), held_(held) {}

  // Call after the evidence has changed. Tiles that other nodes train are passed over.
  void Mark(MapId map, const OutdatedTiles& tiles);

  // The submaps that may be of another model version, and are yet to be marked.
  void SetToRetrain(KeyRange keys);
  KeyRange to_retrain() const;
  // The seconds since the start, if the tile is among those.
  std::optional<double> AwaitsRetraining(const TileAddress& address) const;

  // Blocks until a tile is due, and gives nothing once stopped. Every tile taken must be finished;
  // one that failed is tried again later.
  std::optional<TileAddress> Take();
  void Finish(const TileAddress& address, const absl::Status& outcome);

  // Makes the map's pending tiles due, and waits for those only: later changes do not prolong it.
  absl::Status WaitUntilTrained(MapId map, const CancelCheck& check);
  absl::Status WaitForRoom(const CancelCheck& check);
  void Stop();

  Backlog BacklogOf(MapId map, const ShardSet& shards = ~ShardSet()) const;
  // The seconds the tile has waited, if it is pending.
  std::optional<double> Staleness(const TileAddress& address) const;
  Pending pending() const;

 private:
  using Clock = std::chrono::steady_clock;
  using Lane = absl::btree_set<std::pair<Clock::time_point, TileAddress>>;

  // Changes that one training will cover.
  struct Work {
    uint64_t first_mark = 0;
    Clock::time_point first, last;
    float importance = 0;
    bool urgent = false, awaited = false;
  };

  struct Tile {
    std::optional<Work> waiting, running;
    Lane* lane = nullptr;   // Where it is queued, if it is.
    Clock::time_point due;  // Its key there, which may be earlier than DueTime now is.
  };

  struct Waiter {
    MapId map = 0;
    uint64_t last_mark = 0;
    size_t remaining = 0;
    absl::Status status;
  };

  void CountBatches(int change);
  Clock::time_point DueTime(const Work& work) const;
  void Enqueue(const TileAddress& address, Tile& tile) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::optional<TileAddress> TakeDue(Lane& lane, Clock::time_point now)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Await(const std::function<bool()>& done, const CancelCheck& check)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  static double Waited(const Tile& tile, Clock::time_point now);

  const TrainingSchedule schedule_;
  const HeldShards held_;
  const Clock::time_point started_ = Clock::now();
  mutable absl::Mutex mutex_;
  absl::CondVar work_, progress_;
  absl::flat_hash_map<TileAddress, Tile> tiles_ ABSL_GUARDED_BY(mutex_);
  Lane urgent_ ABSL_GUARDED_BY(mutex_), ordinary_ ABSL_GUARDED_BY(mutex_);
  std::list<Waiter> waiters_ ABSL_GUARDED_BY(mutex_);
  uint64_t marks_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t turns_ ABSL_GUARDED_BY(mutex_) = 0;
  KeyRange to_retrain_ ABSL_GUARDED_BY(mutex_);
  int batches_ ABSL_GUARDED_BY(mutex_) = 0;
  Clock::time_point busy_until_ ABSL_GUARDED_BY(mutex_);
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_TRAINING_QUEUE_H_
