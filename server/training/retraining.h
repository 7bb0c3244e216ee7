// Has the submaps of another model version trained again. They are served until then.
#ifndef RVSM_SERVER_TRAINING_RETRAINING_H_
#define RVSM_SERVER_TRAINING_RETRAINING_H_

#include <stop_token>
#include "server/state/state.h"

namespace rvsm {

// Goes through the tiles in order of key, and marks a few hundred at a time, so that the queue keeps
// room for ingest. Checkpoints save how far it has come. Returns when it is through or is stopped.
void RetrainOutdatedSubmaps(const State::Links& links, const std::stop_token& stop);

}  // namespace rvsm

#endif  // RVSM_SERVER_TRAINING_RETRAINING_H_
