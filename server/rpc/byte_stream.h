// The messages of one call as bytes, with operations that block.
#ifndef RVSM_SERVER_RPC_BYTE_STREAM_H_
#define RVSM_SERVER_RPC_BYTE_STREAM_H_

#include <grpcpp/generic/async_generic_service.h>

#include <functional>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/mutex_lock.h"

namespace rvsm {

// gRPC's blocking API would read and parse a request before the server saw who sent it, and its
// API for bytes does not block. One thread may be in Read while another uses the rest.
class ByteStream {
 public:
  // Nothing else may use `events` for as long as this lives.
  explicit ByteStream(grpc::CompletionQueue& events) : events_(events) {}

  // Waits for a call. False once the server has shut down; otherwise Finish must follow.
  bool Accept(grpc::AsyncGenericService& service, grpc::ServerCompletionQueue& arrivals);

  // False once the caller has sent its last, or has gone.
  bool Read(grpc::ByteBuffer& bytes);
  // Receives the next message now, and keeps it for Read.
  bool ReadEarly();
  // The same without waiting, so that it arrives during other work.
  void BeginRead();
  size_t last_read_bytes() const { return last_read_bytes_; }
  // Otherwise they go out with the first reply.
  void SendHeaders();
  // False if the caller has gone. It calls `meanwhile` each second that the caller has not read it.
  bool Write(const grpc::ByteBuffer& bytes, const std::function<void()>& meanwhile);
  // It goes out with the status, in one packet.
  void WriteLast(const grpc::ByteBuffer& bytes) { last_ = bytes; }
  void Finish(const absl::Status& status);

  bool IsCancelled();
  grpc::GenericServerContext& context() { return context_; }

 private:
  // An operation's tag is the address of one. It is set to whether the operation succeeded.
  using Outcome = std::optional<bool>;

  bool Await(const Outcome& outcome);
  // False if it is not set by then.
  bool AwaitUntil(const Outcome& outcome, absl::Time deadline);

  grpc::CompletionQueue& events_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer early_;
  bool reading_ = false;  // Into early_.
  size_t last_read_bytes_ = 0;
  std::optional<grpc::ByteBuffer> last_;
  absl::Mutex mutex_;                             // Guards every Outcome too.
  bool polling_ ABSL_GUARDED_BY(mutex_) = false;  // A thread takes the events of both.
  Outcome read_, ended_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_BYTE_STREAM_H_
