#include "server/training/trainer_pool.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/submap/submap_codec.h"
#include "core/training/submap_trainer.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

constexpr int kNiceness = 10;

absl::Status TrainTile(State& state, const TileAddress& address, SubmapTrainer& trainer) {
  const std::shared_ptr<Map> map = state.catalog.Find(address.map);
  if (!map) return absl::OkStatus();
  // A batch may be halfway folded now. Its marks come after, so the tile is then trained again.
  Neighborhood neighborhood;
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    RVSM_ASSIGN_OR_RETURN(neighborhood[i],
                          state.EvidenceOf({address.map, address.tile + NeighborOffset(i)}));
  }
  const std::optional<SubmapModel> model = trainer.Train(neighborhood);
  RVSM_ASSIGN_OR_RETURN(
      const bool changed,
      state.submaps.Publish(*map, address.tile, model ? EncodeSubmap(*model) : ""));
  if (changed) state.changes.Publish(address.map, {&address.tile, 1});
  return absl::OkStatus();
}

}  // namespace

TrainerPool::TrainerPool(State& state, int threads, std::function<void(double)> on_trained)
    : state_(state), on_trained_(std::move(on_trained)) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Run(); });
}

TrainerPool::~TrainerPool() { state_.queue.Stop(); }

void TrainerPool::Run() {
  // On Linux both are per thread. Failing only costs latency under load.
  const sched_param no_priority{};
  sched_setscheduler(0, SCHED_BATCH, &no_priority);
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + kNiceness);
  SubmapTrainer trainer;
  absl::Time last_complaint = absl::InfinitePast();
  while (const std::optional<TileAddress> address = state_.queue.Take()) {
    const absl::Time start = absl::Now();
    const absl::Status status = TrainTile(state_, *address, trainer);
    on_trained_(absl::ToDoubleSeconds(absl::Now() - start));
    state_.queue.Finish(*address, status);
    if (!status.ok() && !absl::IsAborted(status) && start - last_complaint > absl::Seconds(10)) {
      last_complaint = start;
      LogEvent("training failed and will be tried again", status);
    }
  }
}

}  // namespace rvsm
