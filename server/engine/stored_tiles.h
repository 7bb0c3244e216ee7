// The tiles in this server's own store.
#ifndef RVSM_SERVER_ENGINE_STORED_TILES_H_
#define RVSM_SERVER_ENGINE_STORED_TILES_H_

#include "server/engine/tile_reader.h"
#include "server/state/state.h"

namespace rvsm {

// Its arguments must outlive it. A map that is deleted meanwhile gives errors, not empty space.
class StoredTiles final : public TileReader {
 public:
  StoredTiles(State& state, const State::Links& links, const Map& map, CancelCheck check)
      : state_(state), links_(links), map_(map), check_(std::move(check)) {}

  absl::StatusOr<Model> ModelOf(const TileKey& tile) override {
    // In this order, a submap replaced in between is called stale, never a stale one fresh.
    const std::optional<double> outdated_s = links_.training.AwaitsRetraining({map_.id, tile});
    std::optional<double> waited_s = links_.rebuilds.Staleness({map_.id, tile});
    if (!waited_s) waited_s = links_.training.Staleness({map_.id, tile});
    auto submap = links_.submaps.Get(map_, tile);
    if (map_.deleted) return MapNotFound(map_.spec.name);
    // A damaged submap is trained again. Until then its tile is like a new one.
    if (absl::IsDataLoss(submap.status())) return Model{nullptr, waited_s.value_or(0)};
    RVSM_RETURN_IF_ERROR(submap.status());
    if (*submap && !waited_s) waited_s = outdated_s;
    return Model{*std::move(submap), waited_s};
  }

  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) override {
    absl::StatusOr<SharedEvidence> evidence = state_.EvidenceOf({map_.id, tile});
    if (map_.deleted) return MapNotFound(map_.spec.name);
    return evidence;
  }

  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override {
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, EvidenceOf(tile));
    return OccupancyOf(evidence);
  }

  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) override {
    return state_.ListTiles(map_.id, range, /*only_with_points=*/true, check_);
  }
  absl::StatusOr<std::vector<TileKey>> WithEvidence(const TileRange& range) override {
    return state_.ListTiles(map_.id, range, /*only_with_points=*/false, check_);
  }
  SharedZones zones() const override { return map_.definition()->zones; }

  absl::StatusOr<TileRange> Extent() override {
    MutexLock lock(map_.totals_mutex);
    return RangeOf(BoundsOf(map_.ingest_totals));
  }

  void Watch(const TileRange& range) override {
    if (!changes_) changes_ = std::make_unique<ChangeFeed::Subscription>(links_.changes, map_.id);
    changes_->Watch(range);
  }
  absl::StatusOr<std::vector<TileKey>> TakeChanges(absl::Duration patience) override {
    changes_->Wait(patience);
    return changes_->Take();
  }
  void Wake() override { changes_->Wake(); }
  TrainingQueue::Backlog WatchedBacklog() const override {
    return links_.training.BacklogOf(map_.id);
  }

 private:
  State& state_;
  const State::Links& links_;
  const Map& map_;
  const CancelCheck check_;
  std::unique_ptr<ChangeFeed::Subscription> changes_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_STORED_TILES_H_
