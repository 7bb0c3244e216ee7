// What each request reaches, for access control. A request that names no map does not compile
// until it is given a line here.
#ifndef RVSM_SERVER_RPC_TARGETS_H_
#define RVSM_SERVER_RPC_TARGETS_H_

#include "server/access/grant.h"
#include "server/rpc/handlers.h"

namespace rvsm {

template <typename Request>
Target TargetOf(const Request& request) {
  return {request.map()};
}

inline Target TargetOf(const v1::CreateMapRequest& request) { return {request.spec().name()}; }
// Its handler leaves out the maps that the caller is not to see.
inline Target TargetOf(const v1::ListMapsRequest& /*request*/) { return {}; }
inline Target TargetOf(const v1::BackupRequest& /*request*/) { return {.everything = true}; }
inline Target TargetOf(const v1::IngestRequest& request) {
  return {request.map(), request.batch().source()};
}
inline Target TargetOf(const v1::CorrectPosesRequest& request) {
  return {request.map(), request.source()};
}
inline Target TargetOf(const v1::RetractBatchesRequest& request) {
  return {request.map(), request.source()};
}

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_TARGETS_H_
