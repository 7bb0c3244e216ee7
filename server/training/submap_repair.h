// The thread that looks for damaged submaps and has them trained again.
#ifndef RVSM_SERVER_TRAINING_SUBMAP_REPAIR_H_
#define RVSM_SERVER_TRAINING_SUBMAP_REPAIR_H_

#include <atomic>
#include <thread>

#include "server/state/state.h"

namespace rvsm {

// It reads all submaps once, on construction. After damage is found, by that or by any later read,
// it copies the sound ones to a new database and marks the rest for training. Thread-safe.
class SubmapRepair {
 public:
  SubmapRepair(State& state, const State::Links& links);

  // Until no damage is known. Fails if the last attempt at a repair has.
  absl::Status Wait(const CancelCheck& check);
  uint64_t repairs() const { return repairs_; }

 private:
  void Run(const std::stop_token& stop);
  absl::Status Repair(const CancelCheck& check);
  absl::StatusOr<store::ModelTotals> Salvage(const Map& map, Store& replacement,
                                             const CancelCheck& check);

  State& state_;
  const State::Links links_;
  std::atomic<uint64_t> repairs_ = 0;
  absl::Mutex mutex_;
  bool scrubbed_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Status failure_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

// Reads every file, and decodes each submap of each of the maps.
absl::Status VerifySubmaps(const Store& submaps, const std::vector<std::shared_ptr<Map>>& maps,
                           const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_TRAINING_SUBMAP_REPAIR_H_
