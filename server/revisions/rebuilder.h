// The second half of a correction or a retraction: the thread that brings it into the evidence.
#ifndef RVSM_SERVER_REVISIONS_REBUILDER_H_
#define RVSM_SERVER_REVISIONS_REBUILDER_H_

#include <thread>

#include "server/state/state.h"
#include "server/state/state.h"

namespace rvsm {

// Works from construction to destruction. What it leaves undone is done after the next start.
class Rebuilder {
 public:
  Rebuilder(State& state, const State::Links& links, size_t memory_bytes);

 private:
  void Run(const std::stop_token& stop);
  absl::Status Rebuild(const RebuildQueue::Jobs& jobs, const CancelCheck& check);
  absl::Status ShrinkBounds(Map& map, const CancelCheck& check);

  State& state_;
  const State::Links links_;
  const size_t memory_bytes_;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_REBUILDER_H_
