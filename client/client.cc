#include "rvsm/client.h"

#include <grpcpp/create_channel.h>

#include "absl/strings/match.h"
#include "client/call.h"
#include "core/map/quoted.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

grpc::ChannelArguments ChannelArguments(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 200);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2'000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  for (const char* loopback : {"127.", "localhost:", "[::1]"}) {
    if (absl::StartsWith(address, loopback)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return arguments;
}

}  // namespace

absl::Status Call::Result(const grpc::Status& status) const {
  const absl::Status result(static_cast<absl::StatusCode>(status.error_code()),
                            status.error_message());
  return absl::IsUnavailable(result)
             ? Within(result, "server ", connection_->address, " is unavailable")
             : result;
}

absl::StatusOr<Client> Client::Connect(const std::string& address, const ClientOptions& options) {
  if (!absl::StrContains(address, ':') || absl::StartsWith(address, "http://")) {
    return Invalid("a server address is HOST:PORT, such as ", kDefaultServer, ", found ",
                   Quoted(address));
  }
  const auto channel = grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(),
                                                 ChannelArguments(address));
  const auto deadline = absl::ToChronoTime(absl::Now() + options.connect_timeout);
  for (auto state = channel->GetState(true); state != GRPC_CHANNEL_READY;
       state = channel->GetState(true)) {
    if (state == GRPC_CHANNEL_TRANSIENT_FAILURE || !channel->WaitForStateChange(state, deadline)) {
      return absl::UnavailableError(
          absl::StrCat("cannot reach a server at ", address,
                       "; start one with `rvsm serve`, or check the address"));
    }
  }
  return Client(
      std::make_shared<Connection>(Connection{address, v1::MapService::NewStub(channel)}));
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
