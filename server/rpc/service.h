// Binds the methods to gRPC.
#ifndef RVSM_SERVER_RPC_SERVICE_H_
#define RVSM_SERVER_RPC_SERVICE_H_

#include <grpcpp/impl/service_type.h>

#include <atomic>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "server/rpc/exchange.h"

namespace rvsm {

// It takes messages as bytes, in place of the generated service, so that a call is authorised
// before any of it is read. Each open call has a thread, so a slow caller holds up only itself.
class MapService final : public grpc::Service {
 public:
  // Each method may have `max_open_calls`, so a crowd at one leaves room at the others.
  MapService(Backend& backend, int max_open_calls);

  static const char* name();

  // Also those that wait for their caller, and so would not notice.
  void EndRevokedCalls();

 private:
  absl::Status Run(const Method& method, std::atomic<int>& open_calls, Exchange& exchange);

  Backend& backend_;
  const int max_open_calls_;
  std::vector<std::atomic<int>> open_calls_;
  absl::Mutex mutex_;
  absl::flat_hash_set<Exchange*> exchanges_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_SERVICE_H_
