#include "server/log/local_log.h"

#include "server/log/ingester.h"

namespace rvsm {

absl::StatusOr<Log::Staged> LocalLog::Stage(const Map& map, const Batch& batch, size_t class_count,
                                            const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(WaitForRoom(engine_.applier(), check));
  RVSM_ASSIGN_OR_RETURN(BatchEvidence evidence, engine_.applier().Prepare(map, batch, class_count));
  return Staged{.evidence = std::move(evidence)};
}

// A source has one batch under way at a time, so no other can have taken its id.
absl::StatusOr<bool> LocalLog::AppendBatch(Map& map, const v1::Batch& message, Staged& staged,
                                           const CancelCheck& /*check*/) {
  for (const auto& [shard, count] : engine_.applier().CountOutrankedByShard(map, staged.evidence))
    staged.outranked += count;
  RVSM_RETURN_IF_ERROR(
      engine_.applier().AddBatch(map, staged.entry.batch(), &message, staged.evidence));
  return true;
}

absl::Status LocalLog::AppendCommand(Map* revised, const Compose& compose,
                                     const CancelCheck& check) {
  if (revised != nullptr) engine_.applier().WaitForEarlierRevisions(revised->id, check);
  // A revision can take minutes, and holds up only the others of its map.
  absl::Mutex& mutex = revised != nullptr ? revised->revise_mutex : maps_mutex_;
  MutexLock lock(mutex);
  RVSM_RETURN_IF_ERROR(check());
  // No batch is settled between planning a revision and recording it, so it is done whole or not at
  // all.
  const LogHold hold = revised != nullptr ? engine_.HoldLog() : nullptr;
  RVSM_ASSIGN_OR_RETURN(const std::optional<store::Entry> entry, compose(/*begun=*/false));
  return entry ? engine_.applier().RunCommand(*entry, {}, check, hold) : absl::OkStatus();
}

}  // namespace rvsm
