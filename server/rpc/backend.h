// What all calls share.
#ifndef RVSM_SERVER_RPC_BACKEND_H_
#define RVSM_SERVER_RPC_BACKEND_H_

#include <atomic>

#include "server/access/tokens.h"
#include "server/log/request_budget.h"
#include "server/metrics.h"

namespace rvsm {

class Maps;

struct Backend {
  Maps& maps;
  Metrics& metrics;
  const Gatekeeper& gatekeeper;
  RequestBudget budget;
  std::atomic<bool> draining = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_BACKEND_H_
