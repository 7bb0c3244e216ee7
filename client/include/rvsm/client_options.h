// How the SDK reaches a server, and how long a call may take.
#ifndef RVSM_CLIENT_OPTIONS_H_
#define RVSM_CLIENT_OPTIONS_H_

#include <optional>
#include <stop_token>
#include <string>

#include "absl/time/time.h"

namespace rvsm {

inline constexpr char kDefaultServer[] = "127.0.0.1:7461";

// Files are PEM.
struct TlsOptions {
  std::string ca_file;  // Who signed the server's certificate. Empty for the system's authorities.
  std::string certificate_file, key_file;  // This client's, for mutual TLS.
  std::string server_name;  // On the server's certificate, if not the host of its address.
};

struct ClientOptions {
  absl::Duration connect_timeout = absl::Seconds(5);
  std::optional<TlsOptions> tls;
  // Without TLS it is sent to a loopback address only, unless `allow_cleartext_token` is set.
  std::string token;
  bool allow_cleartext_token = false;
  // Without it, Connect succeeds even if no server answers, and calls fail until one does.
  bool wait_for_server = true;
};

struct CallOptions {
  absl::Duration timeout = absl::InfiniteDuration();
  std::stop_token stop;  // Cancels the call from another thread.
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_OPTIONS_H_
