// The thread that takes deleted maps out of the store's files, and so frees their disk.
#ifndef RVSM_SERVER_UPKEEP_MAP_ERASER_H_
#define RVSM_SERVER_UPKEEP_MAP_ERASER_H_

#include <thread>

#include "server/state/state.h"

namespace rvsm {

// Works from construction to destruction. What it leaves undone is done after the next start.
// Thread-safe.
class MapEraser {
 public:
  MapEraser(State& state, const State::Links& links);

  // Until the maps that were deleted before the call are erased, or an attempt has failed.
  absl::Status Wait(const CancelCheck& check) const;

 private:
  void Run(const std::stop_token& stop);
  absl::Status Erase(MapId map, const CancelCheck& check);

  State& state_;
  const State::Links links_;
  std::atomic<bool> failing_ = false;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_UPKEEP_MAP_ERASER_H_
