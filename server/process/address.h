// A HOST:PORT to listen on.
#ifndef RVSM_SERVER_PROCESS_ADDRESS_H_
#define RVSM_SERVER_PROCESS_ADDRESS_H_

#include <string>

#include "absl/status/statusor.h"

namespace rvsm {

struct Address {
  std::string host;  // Without the brackets of an IPv6 address.
  int port = 0;      // Zero lets the system choose.

  std::string ToString() const;

  bool IsLoopback() const;
};

// HOST:PORT. Errors name `flag`.
absl::StatusOr<Address> ParseAddress(const std::string& text, const char* flag);

// Parses the address and tries it, since gRPC does not say why a port cannot be had. Errors name
// `flag` as the setting to change.
absl::StatusOr<Address> UsableAddress(const std::string& text, const char* flag);

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_ADDRESS_H_
