// What libnats has no options for in its TLS handshakes. Before 3.11 it waits for one without end,
// holding the connection's lock. It also reads the certificate only once, and adds the system's
// authorities to those that it is given.
#ifndef RVSM_SERVER_CLUSTER_NATS_NATS_HANDSHAKES_H_
#define RVSM_SERVER_CLUSTER_NATS_NATS_HANDSHAKES_H_

#include <atomic>
#include <memory>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"
#include "server/process/followed_tls.h"

namespace rvsm {

// Gives each handshake a deadline, and the certificate and authority that the files hold by then.
// It must outlive the connection, whose handshakes come one at a time.
class NatsHandshakes {
 public:
  // Takes charge of the OpenSSL context that `create_context` makes libnats create.
  static absl::StatusOr<std::unique_ptr<NatsHandshakes>> Govern(
      const TlsFiles& files, absl::Duration timeout,
      absl::FunctionRef<absl::Status()> create_context);

  // Whether the last one ran out of time. Thread-safe.
  bool stalled() const { return stalled_; }

 private:
  NatsHandshakes(std::unique_ptr<FollowedTls> tls, absl::Duration timeout)
      : tls_(std::move(tls)), timeout_(timeout) {}

  static void OnProgress(const SSL* connection, int event, int result);
  void Begin(SSL* connection);
  // False at the deadline.
  bool AwaitReply(int socket);

  const std::unique_ptr<FollowedTls> tls_;
  const absl::Duration timeout_;
  std::chrono::steady_clock::time_point deadline_, quiet_until_;
  std::atomic<bool> stalled_ = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NATS_NATS_HANDSHAKES_H_
