#include "server/rpc/service.h"

#include <grpc/grpc.h>

#include <thread>

#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"

namespace rvsm {

grpc::Status MapService::Serve(const char* method, Context& context,
                               const std::function<absl::Status(CallContext&)>& handler) {
  CallContext call{engine_, [&] {
                     if (draining_) return absl::UnavailableError("the server is stopping");
                     if (!context.IsCancelled()) return absl::OkStatus();
                     return std::chrono::system_clock::now() >= context.deadline()
                                ? absl::DeadlineExceededError("the call's deadline has passed")
                                : absl::CancelledError("the call was cancelled");
                   }};
  const absl::Time start = absl::Now();
  absl::Status status = call.check();
  if (status.ok()) status = handler(call);
  metrics_.ObserveRequest(method, absl::ToDoubleSeconds(absl::Now() - start), status);
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

grpc::Status MapService::Ingest(
    Context* context, grpc::ServerReaderWriter<v1::IngestResponse, v1::IngestRequest>* stream) {
  absl::flat_hash_set<uint32_t> reported;
  for (v1::IngestRequest request; stream->Read(&request);) {
    v1::IngestResponse response;
    Status status = Serve("Ingest", *context, [&](CallContext& call) {
      return Handle(call, request, reported, response);
    });
    // A refusal is about one batch. Anything else ends the stream.
    if (!status.ok() && (!response.has_refusal() || draining_)) return status;
    if (response.duplicate()) metrics_.CountDuplicate();
    if (!stream->Write(response)) break;
  }
  return Status::OK;
}

grpc::Status MapService::QueryPoints(
    Context* context,
    grpc::ServerReaderWriter<v1::QueryPointsResponse, v1::QueryPointsRequest>* stream) {
  for (v1::QueryPointsRequest request; stream->Read(&request);) {
    Status status = Streamed<v1::QueryPointsResponse>("QueryPoints", *context, request, *stream);
    if (!status.ok()) return status;
  }
  return Status::OK;
}

grpc::Status MapService::Watch(
    Context* context, grpc::ServerReaderWriter<v1::WatchResponse, v1::WatchRequest>* stream) {
  v1::WatchRequest first;
  if (!stream->Read(&first)) return Status::OK;
  absl::Mutex mutex;
  std::optional<v1::Box> moved;
  bool reading = true;
  const std::jthread reader([&] {
    for (v1::WatchRequest request; stream->Read(&request);) {
      absl::MutexLock lock(&mutex);
      moved = request.box();
    }
    absl::MutexLock lock(&mutex);
    reading = false;
  });
  const auto take_move = [&] {
    absl::MutexLock lock(&mutex);
    return std::exchange(moved, std::nullopt);
  };
  Status status = Serve("Watch", *context, [&](CallContext& call) {
    return Handle(call, first, take_move, SendTo<v1::WatchResponse>(*stream, call));
  });
  // A read under way can be ended only by cancelling the call, and then the caller would not see
  // the status. This ends the call with it instead.
  absl::MutexLock lock(&mutex);
  if (reading) {
    grpc_call_cancel_with_status(context->c_call(),
                                 static_cast<grpc_status_code>(status.error_code()),
                                 status.error_message().c_str(), nullptr);
  }
  return status;
}

}  // namespace rvsm
