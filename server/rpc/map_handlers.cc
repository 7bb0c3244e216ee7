#include "server/engine/engine.h"
#include "server/log_event.h"
#include "server/rpc/handlers.h"
#include "wire/maps.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::CreateMapRequest& request,
                    v1::CreateMapResponse& response) {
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
    if (call.grant.CoversMap(map->spec.name))
      ToProto(call.engine.Describe(*map), *response.add_maps());
  }
  response.set_server_version(RVSM_VERSION);
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::DeleteMapRequest& request,
                    v1::DeleteMapResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.engine.state().catalog.Find(request.map()));
  RVSM_RETURN_IF_ERROR(call.engine.Delete(*map));
  LogEvent("deleted map " + request.map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::BackupRequest& /*request*/,
                    const Send<v1::BackupResponse>& send) {
  return call.engine.Backup([&send](const std::string& file, std::string data) {
    v1::BackupResponse response;
    response.set_file(file);
    response.set_data(std::move(data));
    return send(response);
  });
}

}  // namespace rvsm
