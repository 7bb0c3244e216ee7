#include "server/training/training.h"

#include "server/process/log_event.h"
#include "server/store/read_record.h"

namespace rvsm {
namespace {

constexpr int kTilesWithPointsPerStep = 256;

// Marks the submaps from the key `from` to some later one, and waits until they are trained.
absl::Status RetrainSome(const State::Links& links, const std::string& from,
                         const CancelCheck& check) {
  std::map<MapId, OutdatedTiles> marks;
  std::optional<std::string> end;
  int count = 0;
  const absl::Status scanned = ScanTiles(links.store, Table::kEvidence, from, "",
                                         [&](const TileAddress& address, std::string_view value) {
                                           const std::shared_ptr<Map> map =
                                               links.catalog.Find(address.map);
                                           if (!map || !TileEvidence::HasPoints(value))
                                             return check();
                                           if (++count > kTilesWithPointsPerStep) {
                                             end = TileStoreKey(address);
                                             return absl::AbortedError("");
                                           }
                                           // This version may give a submap to a tile that the
                                           // other gave none.
                                           for (int i = 0; i < kNeighborhoodSize; ++i) {
                                             const TileKey near = address.tile + NeighborOffset(i);
                                             if (!links.submaps.Get(*map, near).value_or(nullptr))
                                               marks[map->id][near] = kSignificantChange;
                                           }
                                           return check();
                                         });
  if (!end) RVSM_RETURN_IF_ERROR(scanned);
  RVSM_RETURN_IF_ERROR(links.submaps.Use([&](const auto& store) {
    return ScanTiles(*store, Table::kSubmaps, from, end.value_or(""),
                     [&](const TileAddress& address, std::string_view) {
                       marks[address.map][address.tile] = kSignificantChange;
                       return check();
                     });
  }));
  for (const auto& [map, tiles] : marks) links.training.Mark(map, tiles);
  links.training.SetRetrainFrom(end);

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
  if (!links.training.retrain_from()) return;
  LogEvent("the model has changed, so the submaps are trained again in the background");
  for (absl::Time due; const auto from = links.training.retrain_from();
       absl::SleepFor(absl::Milliseconds(10))) {
    if (stop.stop_requested()) return;
    if (absl::Now() < due) continue;
    if (const absl::Status status = RetrainSome(links, *from, UntilStopped(stop));
        !status.ok() && !stop.stop_requested()) {
      LogEvent("retraining failed and will be tried again", status);
      due = absl::Now() + absl::Seconds(10);
    }
  }
  LogEvent("retraining is done");
}

}  // namespace rvsm
