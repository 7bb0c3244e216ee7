#include "server/training/training.h"

#include <sched.h>
#include <sys/resource.h>
#include "core/training/submap_trainer.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

absl::Status TrainTile(State& state, const State::Links& links, const TileAddress& address,
                       SubmapTrainer& trainer) {
  const std::shared_ptr<Map> map = links.catalog.Find(address.map);
  if (!map) return absl::OkStatus();
  // A batch may be halfway merged now. Its marks come after, so the tile is then trained again.
  const auto evidence = [&](const TileKey& tile) { return state.EvidenceOf({map->id, tile}); };
  RVSM_ASSIGN_OR_RETURN(auto submap, trainer.TrainTile(address.tile, evidence));
  RVSM_ASSIGN_OR_RETURN(const bool changed,
                        links.submaps.Publish(*map, address.tile, std::move(submap)));
  if (changed) links.changes.Publish(address.map, {&address.tile, 1});
  return absl::OkStatus();
}

}  // namespace

void RunTrainer(State& state, const State::Links& links,
                const std::function<void(double)>& on_trained, const std::stop_token& stop) {
  const std::stop_callback on_stop(stop, [&links] { links.training.Stop(); });
  // On Linux both are per thread. Failing only costs latency under load.
  constexpr int kNiceness = 10;
  const sched_param no_priority{};
  sched_setscheduler(0, SCHED_BATCH, &no_priority);
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + kNiceness);

  SubmapTrainer trainer;
  absl::Time last_complaint = absl::InfinitePast();
  while (const std::optional<TileAddress> address = links.training.Take()) {
    const absl::Time start = absl::Now();
    const absl::Status status = TrainTile(state, links, *address, trainer);
    on_trained(absl::ToDoubleSeconds(absl::Now() - start));
    links.training.Finish(*address, status);
    if (!status.ok() && !absl::IsAborted(status) && start - last_complaint > absl::Seconds(10)) {
      last_complaint = start;
      LogEvent("training failed and will be tried again", status);
    }
  }
}

}  // namespace rvsm
