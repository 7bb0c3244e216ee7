// The second half of a correction or a retraction: the thread that brings it into the evidence.
#ifndef RVSM_SERVER_REVISIONS_REBUILDER_H_
#define RVSM_SERVER_REVISIONS_REBUILDER_H_

#include <stop_token>
#include "server/state/state.h"

namespace rvsm {

// Works until it is stopped. What it leaves undone is done after the next start.
void RunRebuilder(State& state, const State::Links& links, size_t memory_bytes,
                  const std::stop_token& stop);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_REBUILDER_H_
