#include "rvsm/client.h"

#include "client/call.h"
#include "core/status_macros.h"
#include "core/zones/zone_set.h"
#include "wire/maps.h"
#include "wire/zones.h"

namespace rvsm {

absl::StatusOr<Client> Client::Connect(const std::string& address, const ClientOptions& options,
                                       const std::stop_token& stop) {
  RVSM_ASSIGN_OR_RETURN(auto connection, Connection::Open(address, options));
  if (options.wait_for_server)
    RVSM_RETURN_IF_ERROR(connection->AwaitReady(options.connect_timeout, stop));
  return Client(std::move(connection));
}

absl::StatusOr<MapInfo> Client::CreateMap(const MapSpec& spec, const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
  v1::CreateMapRequest request;
  ToProto(spec, *request.mutable_spec());
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::CreateMap, request));
  return FromProto(response.map());
}

absl::StatusOr<MapInfo> Client::CreateMapFromPreset(const std::string& map,
                                                    const std::string& preset,
                                                    const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  RVSM_RETURN_IF_ERROR(ValidateName("preset", preset));
  v1::CreateMapRequest request;
  request.mutable_spec()->set_name(map);
  request.set_preset(preset);
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::CreateMap, request));
  return FromProto(response.map());
}

absl::StatusOr<MapInfo> Client::DescribeMap(const std::string& map,
                                            const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  v1::DescribeMapRequest request;
  request.set_map(map);
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::DescribeMap, request));
  return FromProto(response.map());
}

absl::StatusOr<std::vector<MapInfo>> Client::ListMaps(const CallOptions& options) const {
  RVSM_ASSIGN_OR_RETURN(
      const auto response,
      CallUnary(connection_, options, &v1::MapService::Stub::ListMaps, v1::ListMapsRequest()));
  std::vector<MapInfo> maps;
  for (const v1::MapInfo& map : response.maps()) maps.push_back(FromProto(map));
  return maps;
}

absl::Status Client::DeleteMap(const std::string& map, const CallOptions& options) const {
  v1::DeleteMapRequest request;
  request.set_map(map);
  return CallUnary(connection_, options, &v1::MapService::Stub::DeleteMap, request).status();
}

absl::StatusOr<MapInfo> Client::AddClass(const std::string& map, const SemanticClass& added,
                                         const CallOptions& options) const {
  v1::AddClassRequest request;
  request.set_map(map);
  ToProto(added, *request.mutable_added());
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::AddClass, request));
  return FromProto(response.map());
}

absl::Status Client::SetCalibration(const std::string& map, const Calibration& calibration,
                                    const CallOptions& options) const {
  v1::SetCalibrationRequest request;
  request.set_map(map);
  ToProto(calibration, *request.mutable_calibration());
  return CallUnary(connection_, options, &v1::MapService::Stub::SetCalibration, request).status();
}

absl::Status Client::SetZone(const std::string& map, const Zone& zone,
                             const CallOptions& options) const {
  // The message has room for only one of a zone's effects, so it could not show this mistake.
  RVSM_RETURN_IF_ERROR(CheckOneEffect(zone));
  v1::SetZoneRequest request;
  request.set_map(map);
  ToProto(zone, *request.mutable_zone());
  return CallUnary(connection_, options, &v1::MapService::Stub::SetZone, request).status();
}

absl::Status Client::RemoveZone(const std::string& map, const std::string& name,
                                const CallOptions& options) const {
  v1::RemoveZoneRequest request;
  request.set_map(map);
  request.set_name(name);
  return CallUnary(connection_, options, &v1::MapService::Stub::RemoveZone, request).status();
}

absl::StatusOr<std::vector<Zone>> Client::ListZones(const std::string& map,
                                                    const CallOptions& options) const {
  v1::ListZonesRequest request;
  request.set_map(map);
  RVSM_ASSIGN_OR_RETURN(const auto response,
                        CallUnary(connection_, options, &v1::MapService::Stub::ListZones, request));
  return FromProto(response.zones());
}

absl::Status Client::WaitUntilTrained(const std::string& map, const CallOptions& options) const {
  v1::WaitUntilTrainedRequest request;
  request.set_map(map);
  return CallUnary(connection_, options, &v1::MapService::Stub::WaitUntilTrained, request).status();
}

}  // namespace rvsm
