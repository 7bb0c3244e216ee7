// One request's way to a map's tiles, wherever they are.
#ifndef RVSM_SERVER_ENGINE_TILE_READER_H_
#define RVSM_SERVER_ENGINE_TILE_READER_H_

#include "core/query/query_memory.h"
#include "core/query/tiles.h"
#include "server/state/training_queue.h"

namespace rvsm {

class TileReader : public Tiles {
 public:
  // Says that these points are about to be queried, so that their tiles can be fetched together.
  virtual absl::Status Expect(std::span<const Eigen::Vector3d> /*points*/,
                              const Fields& /*fields*/) {
    return absl::OkStatus();
  }

  // For what it keeps of other servers' tiles. The memory must outlive it.
  virtual void BorrowFrom(const QueryMemory& /*memory*/) {}

  // Sets the tiles of interest. Those it did not cover before count as changed.
  virtual void Watch(const TileRange& range) = 0;
  // The tiles that may have changed since the last call. It waits up to `patience` for some.
  virtual absl::StatusOr<std::vector<TileKey>> TakeChanges(absl::Duration patience) = 0;
  // Ends that wait, or else the next one. Any thread may call it, once Watch has been called.
  virtual void Wake() = 0;
  virtual TrainingQueue::Backlog WatchedBacklog() const = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_TILE_READER_H_
