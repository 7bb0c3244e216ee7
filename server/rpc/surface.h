// Answers a SurfaceQuery from a stored map, for the RPC and for the viewer.
#ifndef RVSM_SERVER_RPC_SURFACE_H_
#define RVSM_SERVER_RPC_SURFACE_H_

#include "rvsm/surface.h"
#include "server/rpc/handlers.h"

namespace rvsm {

// Calls `emit` at least once, with no more than fits in a reply, and stops at its first error.
absl::Status QuerySurface(CallContext& call, const std::string& map, const SurfaceQuery& query,
                          const std::function<absl::Status(const SurfaceChunk&)>& emit);

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_SURFACE_H_
