#include "rvsm/limits.h"
#include "server/engine/engine.h"
#include "server/rpc/handlers.h"
#include "wire/maps.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::CreateMapRequest& request,
                    v1::CreateMapResponse& response) {
  if (std::cmp_greater(request.spec().classes_size(), kMaxClasses))
    return Invalid("a map has at most ", kMaxClasses, " classes");
  RVSM_ASSIGN_OR_RETURN(const auto map,
                        call.engine.state().catalog.Create(FromProto(request.spec())));
  ToProto(call.engine.Describe(*map), *response.mutable_map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::DescribeMapRequest& request,
                    v1::DescribeMapResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.engine.state().catalog.Find(request.map()));
  ToProto(call.engine.Describe(*map), *response.mutable_map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::ListMapsRequest& /*request*/,
                    v1::ListMapsResponse& response) {
  for (const auto& map : call.engine.state().catalog.List()) {
    ToProto(call.engine.Describe(*map), *response.add_maps());
  }
  response.set_server_version(RVSM_VERSION);
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::DeleteMapRequest& request,
                    v1::DeleteMapResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.engine.state().catalog.Find(request.map()));
  return call.engine.Delete(*map);
}

}  // namespace rvsm
