#include "server/log/commands.h"
#include "server/log/maps.h"
#include "server/process/log_event.h"
#include "server/rpc/handlers.h"
#include "server/rpc/map_request.h"
#include "wire/arrays.h"
#include "wire/map_file_writer.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

absl::Status Describe(CallContext& call, const Map& map, v1::MapInfo& out) {
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, call.maps.Describe(map, call.check));
  ToProto(info, out);
  return absl::OkStatus();
}

}  // namespace

absl::Status Handle(CallContext& call, const v1::CreateMapRequest& request,
                    v1::CreateMapResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const MapSpec spec, FromProto(request));
  RVSM_ASSIGN_OR_RETURN(const auto map,
                        CreateMap(call.maps.engine(), call.maps.log(), spec, call.check));
  return Describe(call, *map, *response.mutable_map());
}

absl::Status Handle(CallContext& call, const v1::DescribeMapRequest& request,
                    v1::DescribeMapResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  return Describe(call, *map, *response.mutable_map());
}

absl::Status Handle(CallContext& call, const v1::ListMapsRequest& /*request*/,
                    v1::ListMapsResponse& response) {
  for (const auto& map : call.maps.engine().catalog().List()) {
    if (!call.grant.CoversMap(map->spec.name)) continue;
    const absl::StatusOr<MapInfo> info = call.maps.Describe(*map, call.check);
    if (absl::IsNotFound(info.status())) continue;  // It was deleted meanwhile.
    RVSM_RETURN_IF_ERROR(info.status());
    ToProto(*info, *response.add_maps());
  }
  response.set_server_version(RVSM_VERSION);
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::DeleteMapRequest& request,
                    v1::DeleteMapResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  RVSM_RETURN_IF_ERROR(DeleteMap(call.maps.log(), *map, call.check));
  LogEvent("deleted map " + request.map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::SetCalibrationRequest& request,
                    v1::SetCalibrationResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  store::Amendment amendment;
  *amendment.mutable_set_calibration() = request.calibration();
  return AmendMap(call.maps.log(), *map, amendment, call.check);
}

absl::Status Handle(CallContext& call, const v1::AddClassRequest& request,
                    v1::AddClassResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  store::Amendment amendment;
  *amendment.mutable_add_class() = request.added();
  RVSM_RETURN_IF_ERROR(AmendMap(call.maps.log(), *map, amendment, call.check));
  return Describe(call, *map, *response.mutable_map());
}

absl::Status Handle(CallContext& call, const v1::SaveMapRequest& request,
                    const Send<v1::SaveMapResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto found, call.maps.Find(request.map()));
  const auto box = request.has_box() ? std::optional(FromProto(request.box())) : std::nullopt;
  if (box) RVSM_RETURN_IF_ERROR(ValidateBox(*box));
  RVSM_RETURN_IF_ERROR(call.maps.WaitUntilTrained(*found, call.check));
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.map()));
  MapInfo info = call.maps.engine().Describe(*map->map);
  info.spec = map->definition->spec;
  return WriteMapFile(info, map->reader, box, request.queries_only(),
                      [&send](std::string_view data) {
                        v1::SaveMapResponse response;
                        response.set_data(std::string(data));
                        return send(response);
                      });
}

absl::Status Handle(CallContext& call, const v1::BackupRequest& /*request*/,
                    const Send<v1::BackupResponse>& send) {
  RVSM_RETURN_IF_ERROR(call.memory.Keep(3 << 20));  // A piece, its message and its bytes.
  return call.maps.engine().Backup(
      [&send](const std::string& file, std::string data) {
        v1::BackupResponse response;
        response.set_file(file);
        response.set_data(std::move(data));
        return send(response);
      },
      call.check);
}

}  // namespace rvsm
