#include "server/rpc/service.h"

#include <grpcpp/support/method_handler.h>

#include "absl/cleanup/cleanup.h"
#include "core/status_macros.h"
#include "rvsm/v1/service.pb.h"
#include "server/rpc/methods.h"

namespace rvsm {

MapService::MapService(Backend& backend, int max_open_calls)
    : backend_(backend), max_open_calls_(max_open_calls), open_calls_(Methods().size()) {
  using Handler =
      grpc::internal::BidiStreamingHandler<MapService, grpc::ByteBuffer, grpc::ByteBuffer>;
  for (size_t i = 0; i < Methods().size(); ++i) {
    const auto serve = [i](MapService* service, grpc::ServerContext* context,
                           Exchange::Stream* stream) {
      const Method& method = Methods()[i];
      Exchange exchange(service->backend_, method, *context, *stream);
      const absl::Status status = service->Run(method, service->open_calls_[i], exchange);
      if (!status.ok() && !exchange.Counted(status))
        service->backend_.metrics.CountRefusal(method.name(), status);
      return grpc::Status(static_cast<grpc::StatusCode>(status.code()),
                          std::string(status.message()));
    };
    AddMethod(new grpc::internal::RpcServiceMethod(
        Methods()[i].path, grpc::internal::RpcMethod::BIDI_STREAMING, new Handler(serve, this)));
  }
}

const char* MapService::name() {
  // Nothing else refers to the service's description, which reflection needs linked in.
  google::protobuf::internal::StrongReference(descriptor_table_rvsm_2fv1_2fservice_2eproto);
  return "rvsm.v1.MapService";
}

void MapService::EndRevokedCalls() {
  MutexLock lock(mutex_);
  for (Exchange* exchange : exchanges_) exchange->EndIfRevoked();
}

absl::Status MapService::Run(const Method& method, std::atomic<int>& open_calls,
                             Exchange& exchange) {
  RVSM_RETURN_IF_ERROR(exchange.Check());
  {
    MutexLock lock(mutex_);
    exchanges_.insert(&exchange);
  }
  const absl::Cleanup close = [&] {
    --open_calls;
    MutexLock lock(mutex_);
    exchanges_.erase(&exchange);
  };
  if (++open_calls > max_open_calls_) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server has its limit of ", max_open_calls_, " ", method.name(),
                     " calls open; close one, or raise its --max-streams"));
  }
  RVSM_RETURN_IF_ERROR(exchange.Check());  // The tokens may have changed before it was listed.
  return method.run(exchange);
}

}  // namespace rvsm
