// Certificates and a key in the form that OpenSSL uses.
#ifndef RVSM_WIRE_TLS_CONTEXT_H_
#define RVSM_WIRE_TLS_CONTEXT_H_

#include <openssl/types.h>

#include <memory>

#include "wire/tls_files.h"

namespace rvsm {

// Immutable, and cheap to copy.
class TlsContext {
 public:
  // Fails for a file that is cut short, or a key that is not the certificate's. `files` are for the
  // messages.
  static absl::StatusOr<TlsContext> Parse(const TlsFiles& files, TlsPems pems);

  const TlsPems& pems() const { return *pems_; }

  // Makes a connection present the certificate, if there is one, and trust only the authority, if
  // there is one. Call it before the handshake needs them.
  bool ApplyTo(SSL* connection) const;

 private:
  TlsContext() = default;

  std::shared_ptr<const TlsPems> pems_;
  std::shared_ptr<SSL_CTX> context_;
};

}  // namespace rvsm

#endif  // RVSM_WIRE_TLS_CONTEXT_H_
