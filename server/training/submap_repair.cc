#include "server/training/submap_repair.h"

#include "absl/container/btree_set.h"
#include "absl/time/clock.h"
#include "core/submap/submap_codec.h"
#include "server/process/log_event.h"

namespace rvsm {

absl::Status VerifySubmaps(const Store& submaps, const std::vector<std::shared_ptr<Map>>& maps,
                           const CancelCheck& check) {
  for (const std::shared_ptr<Map>& map : maps) {
    RVSM_RETURN_IF_ERROR(submaps.Scan(
        Table::kSubmaps, MapPrefix(map->id), MapPrefix(map->id + 1),
        [&](std::string_view, std::string_view value) {
          RVSM_RETURN_IF_ERROR(check());
          return Within(DecodeSubmap(value, map->definition()->spec.classes.size()).status(),
                        "map ", map->spec.name);
        }));
  }
  return submaps.VerifyFiles();
}

SubmapRepair::SubmapRepair(State& state, const State::Links& links)
    : state_(state), links_(links), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

absl::Status SubmapRepair::Wait(const CancelCheck& check) {
  for (;; absl::SleepFor(absl::Milliseconds(10))) {
    RVSM_RETURN_IF_ERROR(check());
    MutexLock lock(mutex_);
    if (scrubbed_ && links_.submaps.damage().ok()) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(Within(failure_, "damaged submaps could not be repaired"));
  }
}

void SubmapRepair::Run(const std::stop_token& stop) {
  const CancelCheck check = UntilStopped(stop);
  // The table remembers the damage. Any other error will be met again by whoever it concerns.
  links_.submaps
      .Use([&](const auto& store) { return VerifySubmaps(*store, links_.catalog.List(), check); })
      .IgnoreError();
  {
    MutexLock lock(mutex_);
    scrubbed_ = true;
  }
  for (absl::Time due = absl::InfinitePast(); !stop.stop_requested();
       absl::SleepFor(absl::Milliseconds(50))) {
    const absl::Status damage = links_.submaps.damage();
    if (damage.ok() || absl::Now() < due) continue;
    LogEvent("repairing submaps from the evidence", damage);
    const absl::Status status = Repair(check);
    if (!status.ok()) {
      LogEvent("the repair failed and will be tried again", status);
      due = absl::Now() + absl::Seconds(10);
    }
    MutexLock lock(mutex_);
    failure_ = status;
  }
}

absl::Status SubmapRepair::Repair(const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(std::unique_ptr<Store> replacement, links_.submaps.CreateReplacement());
  // Every submap is now near stored evidence, or is pending.
  RVSM_RETURN_IF_ERROR(state_.Checkpoint());
  std::vector<std::pair<std::shared_ptr<Map>, store::ModelTotals>> totals;
  for (const std::shared_ptr<Map>& map : links_.catalog.List()) {
    RVSM_ASSIGN_OR_RETURN(const store::ModelTotals counted, Salvage(*map, *replacement, check));
    totals.emplace_back(map, counted);
  }
  // The marks must be on disk before the damage is forgotten.
  return state_.Checkpoint([&] {
    ++repairs_;
    return links_.submaps.Replace(std::move(replacement), totals);
  });
}

absl::StatusOr<store::ModelTotals> SubmapRepair::Salvage(const Map& map, Store& replacement,
                                                         const CancelCheck& check) {
  absl::btree_set<TileKey> candidates;
  RVSM_RETURN_IF_ERROR(
      ForEachSavedTileWithPoints(links_.store, map.id, check, [&candidates](const TileKey& tile) {
        for (int i = 0; i < kNeighborhoodSize; ++i) candidates.insert(tile + NeighborOffset(i));
      }));
  store::ModelTotals totals;
  OutdatedTiles lost;
  Store::Writes writes(replacement);
  for (const TileKey& tile : candidates) {
    RVSM_RETURN_IF_ERROR(check());
    const auto submap = links_.submaps.Get(map, tile);
    if (!submap.ok()) lost[tile] = kUrgentChange;
    if (!submap.ok() || !*submap) continue;
    links_.submaps.Count({map.id, tile}, **submap, 1, totals);
    writes.Put(Table::kSubmaps, TileStoreKey({map.id, tile}), (*submap)->encoded());
    RVSM_RETURN_IF_ERROR(replacement.WriteIfLarge(writes));
  }
  writes.Put(Table::kMeta, kModelTotalsPrefix + MapPrefix(map.id), totals.SerializeAsString());
  RVSM_RETURN_IF_ERROR(replacement.Write(writes, Durability::kSurvivesPowerLoss));
  links_.training.Mark(map.id, lost);
  return totals;
}

}  // namespace rvsm
