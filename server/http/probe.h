// Asks a server's HTTP listener for its health, as a container's health check does.
#ifndef RVSM_SERVER_HTTP_PROBE_H_
#define RVSM_SERVER_HTTP_PROBE_H_

#include "wire/tls_files.h"

namespace rvsm {

inline constexpr char kLivePath[] = "/healthz", kReadyPath[] = "/readyz";

// `listener` is the address that the server was given. It gets the certificate of `tls`, should it
// ask for one. Its own is not checked, as nothing secret is sent.
absl::Status Probe(const std::string& listener, const std::string& path, const TlsFiles& tls);

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_PROBE_H_
