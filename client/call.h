// The gRPC side of the SDK: one call on a connection.
#ifndef RVSM_CLIENT_CALL_H_
#define RVSM_CLIENT_CALL_H_

#include <grpcpp/client_context.h>

#include <functional>
#include <memory>
#include <stop_token>
#include <string>

#include "absl/time/clock.h"
#include "client/connection.h"
#include "core/status_macros.h"
#include "rvsm/client.h"

namespace rvsm {

// Applies the caller's deadline and stop token, and the connection's bearer token.
class Call {
 public:
  Call(const std::shared_ptr<const Connection>& connection, const CallOptions& options)
      : Call(connection, options, connection->current) {}
  Call(std::shared_ptr<const Connection> connection, const CallOptions& options, size_t endpoint)
      : connection_(std::move(connection)),
        endpoint_(endpoint),
        on_stop_(options.stop, [this] { context_.TryCancel(); }) {
    if (!connection_->authorization.empty())
      context_.AddMetadata("authorization", connection_->authorization);
    if (options.timeout != absl::InfiniteDuration()) {
      context_.set_deadline(absl::ToChronoTime(absl::Now() + options.timeout));
    }
  }

  v1::MapService::Stub& stub() const { return *connection_->endpoints[endpoint_].stub; }
  grpc::ClientContext* context() { return &context_; }

  // If the server failed or is at a limit, later calls go to the next.
  absl::Status Result(const grpc::Status& status) const;

  // The caller has seen part of the answer, so no other server can take over.
  void Commit() { committed_ = true; }
  bool committed() const { return committed_; }

  // Passes each message of a reply stream to `receive`, whose first error cancels the call.
  template <typename Response, typename Receive>
  absl::Status ReadAll(grpc::ClientReader<Response>& reader, Receive receive) {
    absl::Status status;
    for (Response response; status.ok() && reader.Read(&response);) status = receive(response);
    if (!status.ok()) context_.TryCancel();
    status.Update(Result(reader.Finish()));
    return status;
  }

 private:
  std::shared_ptr<const Connection> connection_;
  const size_t endpoint_;
  bool committed_ = false;
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

// Makes the attempt at one server after another while they are UNAVAILABLE, once at each, and all
// within the one timeout.
absl::Status WithFailover(const std::shared_ptr<const Connection>& connection, CallOptions options,
                          const std::function<absl::Status(Call&)>& attempt);

template <typename Request, typename Response>
absl::StatusOr<Response> CallUnary(
    const std::shared_ptr<const Connection>& connection, const CallOptions& options,
    grpc::Status (v1::MapService::Stub::*method)(grpc::ClientContext*, const Request&, Response*),
    const Request& request) {
  Response response;
  RVSM_RETURN_IF_ERROR(WithFailover(connection, options, [&](Call& call) {
    return call.Result((call.stub().*method)(call.context(), request, &response));
  }));
  return response;
}

}  // namespace rvsm

#endif  // RVSM_CLIENT_CALL_H_
