// One call: its messages, its caller's rights, and its metrics.
#ifndef RVSM_SERVER_RPC_EXCHANGE_H_
#define RVSM_SERVER_RPC_EXCHANGE_H_

#include <cstring>

#include "server/rpc/backend.h"
#include "server/rpc/byte_stream.h"
#include "server/rpc/handlers.h"
#include "server/rpc/read_ahead.h"

namespace rvsm {

class Exchange;

struct Method {
  const char* path;  // As on the wire.
  Role role;
  // Checked before a request is parsed, since parsing can multiply its size.
  size_t max_request_bytes;
  absl::Status (*run)(Exchange&);
  // In place of `run` for a lane, which ReadAhead limits and --max-streams does not.
  absl::Status (*run_lane)(Exchange&) = nullptr;
  // The call ends if its caller leaves a reply unread for this long.
  absl::Duration longest_stall = absl::InfiniteDuration();

  const char* name() const { return std::strrchr(path, '/') + 1; }
};

// Not thread-safe, except that one other thread may be in Read, and any in End or EndIfRevoked.
class Exchange {
 public:
  Exchange(Backend& backend, ReadAhead& read_ahead, const Method& method, ByteStream& stream)
      : backend_(backend),
        read_ahead_(read_ahead),
        method_(method),
        context_(stream.context()),
        stream_(stream),
        memory_(backend.maps.engine().work_memory()) {}

  // Fails once the call is to end. Nothing is read from a caller for whom it has never passed.
  absl::Status Check();

  // Empty if the caller sent none of this name.
  std::string_view Header(const char* name) const;

  // The request's size on the wire, or nothing once the caller has sent its last. One
  // of more than `unclaimed_bytes` first waits for memory, so another thread must pass SIZE_MAX.
  absl::StatusOr<std::optional<size_t>> Read(google::protobuf::Message& request,
                                             size_t unclaimed_bytes = 64 << 10);
  // Once a request and its reply are done with.
  void ReleaseMemory() { memory_.Release(); }
  absl::Status ReadOne(google::protobuf::Message& request);
  absl::Status Write(const google::protobuf::Message& response);
  // Nothing can be written after it.
  absl::Status WriteLast(const google::protobuf::Message& response);

  // Every request passes through here. It runs `handler` if the caller may reach `target`.
  absl::Status Serve(const Target& target,
                     const std::function<absl::Status(CallContext&)>& handler);
  // Ends the call with this status, even while it waits for the caller.
  void End(const absl::Status& status);
  void EndIfRevoked();

  // Whether Serve's last result was this error, and so has been counted.
  bool Counted(const absl::Status& status) const { return status == served_; }

  Backend& backend() { return backend_; }
  ReadAhead& read_ahead() { return read_ahead_; }
  ByteStream& stream() { return stream_; }

 private:
  absl::StatusOr<Grant> Identify() const;
  absl::Status CheckStall(absl::Duration unread) const;

  Backend& backend_;
  ReadAhead& read_ahead_;
  const Method& method_;
  grpc::ServerContext& context_;
  ByteStream& stream_;
  WorkMemory::Claim memory_;
  std::optional<uint64_t> tokens_version_;  // That the grant came from.
  Grant grant_;
  Target target_;  // Of the request being served.
  absl::Status served_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_EXCHANGE_H_
