#include "rvsm/client.h"

#include "client/call.h"
#include "core/status_macros.h"
#include "wire/maps.h"

namespace rvsm {

absl::Status Call::Result(const grpc::Status& status) const {
  const absl::Status result(static_cast<absl::StatusCode>(status.error_code()),
                            status.error_message());
  return absl::IsUnavailable(result)
             ? Within(result, "server ", connection_->address, " is unavailable")
             : result;
}

absl::StatusOr<Client> Client::Connect(const std::string& address, const ClientOptions& options) {
  RVSM_ASSIGN_OR_RETURN(auto connection, Connection::Open(address, options));
  RVSM_RETURN_IF_ERROR(connection->AwaitReady(options.connect_timeout));
  return Client(std::move(connection));
}

absl::StatusOr<MapInfo> Client::CreateMap(const MapSpec& spec, const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
  Call call(connection_, options);
  v1::CreateMapRequest request;
  v1::CreateMapResponse response;
  ToProto(spec, *request.mutable_spec());
  RVSM_RETURN_IF_ERROR(call.Result(call.stub().CreateMap(call.context(), request, &response)));
  return FromProto(response.map());
}

absl::StatusOr<MapInfo> Client::DescribeMap(const std::string& map,
                                            const CallOptions& options) const {
  RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  Call call(connection_, options);
  v1::DescribeMapRequest request;
  v1::DescribeMapResponse response;
  request.set_map(map);
  RVSM_RETURN_IF_ERROR(call.Result(call.stub().DescribeMap(call.context(), request, &response)));
  return FromProto(response.map());
}

absl::StatusOr<std::vector<MapInfo>> Client::ListMaps(const CallOptions& options) const {
  Call call(connection_, options);
  v1::ListMapsResponse response;
  RVSM_RETURN_IF_ERROR(call.Result(call.stub().ListMaps(call.context(), {}, &response)));
  std::vector<MapInfo> maps;
  for (const v1::MapInfo& map : response.maps()) maps.push_back(FromProto(map));
  return maps;
}

absl::Status Client::DeleteMap(const std::string& map, const CallOptions& options) const {
  Call call(connection_, options);
  v1::DeleteMapRequest request;
  v1::DeleteMapResponse response;
  request.set_map(map);
  return call.Result(call.stub().DeleteMap(call.context(), request, &response));
}

absl::Status Client::WaitUntilTrained(const std::string& map, const CallOptions& options) const {
  Call call(connection_, options);
  v1::WaitUntilTrainedRequest request;
  v1::WaitUntilTrainedResponse response;
  request.set_map(map);
  return call.Result(call.stub().WaitUntilTrained(call.context(), request, &response));
}

}  // namespace rvsm
