// The thread that brings revisions into the evidence.
#ifndef RVSM_SERVER_ENGINE_REBUILDER_H_
#define RVSM_SERVER_ENGINE_REBUILDER_H_

#include <thread>

#include "server/engine/checkpointer.h"
#include "server/engine/state.h"

namespace rvsm {

// Works from construction to destruction. What it leaves undone is done after the next start.
class Rebuilder {
 public:
  Rebuilder(State& state, Checkpointer& checkpointer, size_t memory_bytes);

 private:
  void Run(const std::stop_token& stop);
  absl::Status Rebuild(const RebuildQueue::Jobs& jobs, const Check& check);
  absl::Status ShrinkBounds(Map& map, const Check& check);

  State& state_;
  Checkpointer& checkpointer_;
  const size_t memory_bytes_;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_REBUILDER_H_
