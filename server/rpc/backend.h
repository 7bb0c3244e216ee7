// What all calls share.
#ifndef RVSM_SERVER_RPC_BACKEND_H_
#define RVSM_SERVER_RPC_BACKEND_H_

#include <atomic>

#include "server/access/tokens.h"
#include "server/log/maps.h"
#include "server/metrics/metrics.h"
#include "server/metrics/source_offsets.h"

namespace rvsm {

struct Backend {
  Maps& maps;
  Metrics& metrics;
  SourceOffsets& offsets;
  const Gatekeeper& gatekeeper;

  std::atomic<bool> draining = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_BACKEND_H_
