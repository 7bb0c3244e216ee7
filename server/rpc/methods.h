// The RPCs: who may call each, how large its requests may be, and how its messages flow.
#ifndef RVSM_SERVER_RPC_METHODS_H_
#define RVSM_SERVER_RPC_METHODS_H_

#include <span>

#include "server/rpc/exchange.h"

namespace rvsm {

std::span<const Method> Methods();

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_METHODS_H_
