// Bounds the receipts. The busiest sources' oldest ones are forgotten, but for the ranges of their
// times and ids. A batch within both may be in the map already, so it is refused.
#ifndef RVSM_SERVER_UPKEEP_RECEIPT_LIMIT_H_
#define RVSM_SERVER_UPKEEP_RECEIPT_LIMIT_H_

#include <stop_token>

#include "server/state/state.h"

namespace rvsm {

// Works until it is stopped. It keeps the receipts of revisable batches, however many they are.
void LimitReceipts(State& state, const State::Links& links, uint64_t most,
                   const std::stop_token& stop);

}  // namespace rvsm

#endif  // RVSM_SERVER_UPKEEP_RECEIPT_LIMIT_H_
