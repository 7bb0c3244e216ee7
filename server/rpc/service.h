// Takes gRPC's calls, and runs each one's method on a thread of its own.
#ifndef RVSM_SERVER_RPC_SERVICE_H_
#define RVSM_SERVER_RPC_SERVICE_H_

#include <grpcpp/server_builder.h>

#include <atomic>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "server/rpc/exchange.h"

namespace rvsm {

// It takes messages as bytes, in place of the generated service, so that a call is authorised
// before any of it is read. Each open call has a thread, so a slow caller holds up only itself.
// Thread-safe.
class MapService {
 public:
  // Each method may have `max_open_calls`, so a crowd at one leaves room at the others.
  MapService(Backend& backend, int max_open_calls, size_t read_ahead_bytes,
             grpc::ServerBuilder& builder);

  // Once the builder's server has started.
  void Start();
  // Once that server has shut down. Waits for the calls to end.
  void Stop();

  // Also those that wait for their caller, and so would not notice.
  void EndRevokedCalls();

 private:
  void AddThread() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // The threads take turns to wait for a call, and the one that gets it serves it.
  void ServeCalls();
  bool AcceptInTurn(ByteStream& stream);
  absl::Status Serve(ByteStream& stream);
  absl::Status Run(const Method& method, std::atomic<int>& open_calls, Exchange& exchange);

  Backend& backend_;
  const int max_open_calls_;
  ReadAhead read_ahead_;
  grpc::AsyncGenericService generic_;
  const std::unique_ptr<grpc::ServerCompletionQueue> arrivals_;
  absl::Mutex turn_;  // Held by the thread that waits on `arrivals_`.
  std::vector<std::atomic<int>> open_calls_;
  absl::Mutex mutex_;
  int threads_ ABSL_GUARDED_BY(mutex_) = 0, idle_threads_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::flat_hash_set<Exchange*> exchanges_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_SERVICE_H_
