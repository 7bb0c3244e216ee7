#include "server/training/training.h"

#include "server/process/log_event.h"
#include "server/store/read_record.h"

namespace rvsm {
namespace {

constexpr size_t kTilesPerStep = 512;

// Marks the next of the submaps, and waits until they are trained.
absl::Status RetrainSome(const State::Links& links, const CancelCheck& check) {
  const KeyRange left = links.training.to_retrain();
  std::string end = left.end;
  std::map<MapId, OutdatedTiles> marks;
  // Each scan may bring the end of the step nearer.
  size_t count = 0;
  const auto within_step = [&](const TileAddress& address) {
    if (++count <= kTilesPerStep) return check();
    end = TileStoreKey(address);
    return absl::AbortedError("");
  };
  // This version may give a submap to a tile that the other gave none.
  const auto mark_unmodelled = [&](const TileAddress& address, std::string_view evidence) {
    const std::shared_ptr<Map> map = links.catalog.Find(address.map);
    if (!map || !TileEvidence::HasPoints(evidence)) return check();
    RVSM_RETURN_IF_ERROR(within_step(address));
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      const TileKey near = address.tile + NeighborOffset(i);
      if (!links.submaps.Get(*map, near).value_or(nullptr))
        marks[map->id][near] = kSignificantChange;
    }
    return absl::OkStatus();
  };
  // Damaged evidence fails the training of its own tiles, and must not hold up the rest.
  absl::Status status =
      ScanTiles(links.store, Table::kEvidence, left.begin, std::string(end), mark_unmodelled);
  if (!absl::IsAborted(status)) RVSM_RETURN_IF_ERROR(UnlessDamage(status));
  count = 0;
  const auto mark = [&](const TileAddress& address, std::string_view) {
    RVSM_RETURN_IF_ERROR(within_step(address));
    marks[address.map][address.tile] = kSignificantChange;
    return absl::OkStatus();
  };
  status = links.submaps.Use([&](const auto& store) {
    return ScanTiles(*store, Table::kSubmaps, left.begin, std::string(end), mark);
  });
  if (!absl::IsAborted(status)) RVSM_RETURN_IF_ERROR(status);
  for (const auto& [map, tiles] : marks) links.training.Mark(map, tiles);
  links.training.SetToRetrain({end, left.end});

  // A tile that has waited for less than its mark has was trained since, and marked again.
  const auto marked_at = std::chrono::steady_clock::now();
  const auto age_s = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - marked_at).count();
  };
  for (const auto& [map, tiles] : marks) {
    for (const auto& [tile, importance] : tiles) {
      for (double age = age_s(); links.training.Staleness({map, tile}).value_or(-1) >= age;
           age = age_s()) {
        RVSM_RETURN_IF_ERROR(check());
        absl::SleepFor(absl::Milliseconds(10));
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

void RetrainOutdatedSubmaps(const State::Links& links, const std::stop_token& stop) {
  if (links.training.to_retrain().empty()) return;
  LogEvent("the model has changed, so the submaps are trained again in the background");
  for (absl::Time due; !links.training.to_retrain().empty();
       absl::SleepFor(absl::Milliseconds(10))) {
    if (stop.stop_requested()) return;
    if (absl::Now() < due) continue;
    if (const absl::Status status = RetrainSome(links, UntilStopped(stop));
        !status.ok() && !stop.stop_requested()) {
      LogEvent("retraining failed and will be tried again", status);
      due = absl::Now() + absl::Seconds(10);
    }
  }
  LogEvent("retraining is done");
}

}  // namespace rvsm
