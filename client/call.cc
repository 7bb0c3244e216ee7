#include "client/call.h"

#include "absl/strings/str_join.h"

namespace rvsm {

absl::Status Call::Result(const grpc::Status& status) const {
  const absl::Status result(static_cast<absl::StatusCode>(status.error_code()),
                            status.error_message());
  if (absl::IsUnavailable(result) || absl::IsDeadlineExceeded(result) ||
      absl::IsResourceExhausted(result))
    connection_->MoveOnFrom(endpoint_);
  // gRPC's own refusal of a method has no message.
  if (absl::IsUnimplemented(result) && result.message().empty())
    return absl::UnimplementedError("the server is too old for this request; upgrade it");
  return absl::IsUnavailable(result)
             ? Within(result, "server ", connection_->endpoints[endpoint_].address,
                      " is unavailable")
             : result;
}

absl::Status WithFailover(const std::shared_ptr<const Connection>& connection, CallOptions options,
                          const std::function<absl::Status(Call&)>& attempt) {
  const absl::Time deadline = absl::Now() + options.timeout;
  const size_t first = connection->current, count = connection->endpoints.size();
  std::vector<std::string> causes;
  for (size_t i = 0; i < count; ++i, options.timeout = deadline - absl::Now()) {
    Call call(connection, options, (first + i) % count);
    absl::Status status = attempt(call);
    if (!absl::IsUnavailable(status) || call.committed()) return status;
    causes.emplace_back(status.message());
  }
  return absl::UnavailableError(absl::StrJoin(causes, "; "));
}

}  // namespace rvsm
