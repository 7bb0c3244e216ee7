// Certificates and keys, for either end of a connection.
#ifndef RVSM_WIRE_TLS_FILES_H_
#define RVSM_WIRE_TLS_FILES_H_

#include <string>

#include "absl/status/statusor.h"

namespace rvsm {

// Paths of PEM files, each of which may be empty.
struct TlsFiles {
  std::string certificate, key;  // This end's.
  std::string authority;         // Who must have signed the other end's certificate.
};

// The contents of those files.
struct TlsPems {
  std::string certificate, key, authority;

  bool operator==(const TlsPems&) const = default;
};

absl::StatusOr<TlsPems> ReadTls(const TlsFiles& files);
// Also tries the contents, since gRPC does not say what is wrong with them.
absl::StatusOr<TlsPems> LoadTls(const TlsFiles& files);

}  // namespace rvsm

#endif  // RVSM_WIRE_TLS_FILES_H_
