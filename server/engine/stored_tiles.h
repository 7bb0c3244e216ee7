// The tiles in this server's own store.
#ifndef RVSM_SERVER_ENGINE_STORED_TILES_H_
#define RVSM_SERVER_ENGINE_STORED_TILES_H_

#include "server/engine/tile_reader.h"
#include "server/state/state.h"

namespace rvsm {

// The state and the map must outlive it.
class StoredTiles final : public TileReader {
 public:
  StoredTiles(State& state, const Map& map, CancelCheck check)
      : state_(state), map_(map), check_(std::move(check)) {}

  absl::StatusOr<Model> ModelOf(const TileKey& tile) override;
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override;
  absl::StatusOr<TileEvidence> EvidenceOf(const TileKey& tile) override;
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) override;
  void Watch(const TileRange& range) override;
  absl::StatusOr<std::vector<TileKey>> TakeChanges() override;
  TrainingQueue::Backlog WatchedBacklog() const override { return state_.queue.BacklogOf(map_.id); }

 private:
  State& state_;
  const Map& map_;
  const CancelCheck check_;
  std::unique_ptr<ChangeFeed::Subscription> changes_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_STORED_TILES_H_
