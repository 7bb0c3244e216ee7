// The background threads that turn evidence into submaps.
#ifndef RVSM_SERVER_TRAINING_TRAINING_H_
#define RVSM_SERVER_TRAINING_TRAINING_H_

#include <functional>
#include <stop_token>
#include "server/state/state.h"

namespace rvsm {

// Trains the tiles that are due until it is stopped, at a lower priority than requests. Several may
// run at once. `on_trained` is told the seconds that each tile took.
void RunTrainer(State& state, const State::Links& links,
                const std::function<void(double)>& on_trained, const std::stop_token& stop);

// Has the submaps of another model version trained again, which are served until then. It marks a
// few hundred tiles at a time, so that the queue keeps room for ingest. Checkpoints save how far it
// is.
void RetrainOutdatedSubmaps(const State::Links& links, const std::stop_token& stop);

}  // namespace rvsm

#endif  // RVSM_SERVER_TRAINING_TRAINING_H_
