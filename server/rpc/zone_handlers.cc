#include "server/log/commands.h"
#include "server/log/maps.h"
#include "server/process/log_event.h"
#include "server/rpc/handlers.h"
#include "wire/zones.h"

namespace rvsm {

absl::Status Handle(CallContext& call, const v1::SetZoneRequest& request,
                    v1::SetZoneResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  store::Amendment amendment;
  *amendment.mutable_set_zone() = request.zone();
  RVSM_RETURN_IF_ERROR(AmendMap(call.maps.log(), *map, amendment, call.check));
  LogEvent("set zone " + request.zone().name() + " of map " + request.map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::RemoveZoneRequest& request,
                    v1::RemoveZoneResponse& /*response*/) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  store::Amendment amendment;
  amendment.set_remove_zone(request.name());
  RVSM_RETURN_IF_ERROR(AmendMap(call.maps.log(), *map, amendment, call.check));
  LogEvent("removed zone " + request.name() + " of map " + request.map());
  return absl::OkStatus();
}

absl::Status Handle(CallContext& call, const v1::ListZonesRequest& request,
                    v1::ListZonesResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  ToProto(map->definition()->zones->list(), *response.mutable_zones());
  return absl::OkStatus();
}

}  // namespace rvsm
