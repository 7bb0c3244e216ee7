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
#include "rvsm/client.h"

namespace rvsm {

// Applies the caller's deadline and stop token, and the connection's bearer token.
class Call {
 public:
  Call(std::shared_ptr<const Connection> connection, const CallOptions& options)
      : connection_(std::move(connection)),
        on_stop_(options.stop, [this] { context_.TryCancel(); }) {
    if (!connection_->authorization.empty())
      context_.AddMetadata("authorization", connection_->authorization);
    if (options.timeout != absl::InfiniteDuration()) {
      context_.set_deadline(absl::ToChronoTime(absl::Now() + options.timeout));
    }
  }

  v1::MapService::Stub& stub() const { return *connection_->stub; }
  grpc::ClientContext* context() { return &context_; }

  absl::Status Result(const grpc::Status& status) const;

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
  grpc::ClientContext context_;
  std::stop_callback<std::function<void()>> on_stop_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_CALL_H_
