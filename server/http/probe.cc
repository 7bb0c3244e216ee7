#include "server/http/probe.h"

#include <httplib.h>

#include <csignal>

#include "absl/strings/ascii.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "server/process/address.h"

namespace rvsm {

absl::Status Probe(const std::string& listener, const std::string& path, const TlsFiles& tls) {
  RVSM_ASSIGN_OR_RETURN(Address address, ParseAddress(listener, "--http"));
  if (address.host == "0.0.0.0") address.host = "127.0.0.1";
  if (address.host == "::") address.host = "::1";
  std::signal(SIGPIPE, SIG_IGN);
  // Both are tried, as a server that was given TLS by a flag has left no sign of it.
  const bool secure = !tls.certificate.empty();
  for (const bool https : {secure, !secure}) {
    httplib::Client client((https ? "https://" : "http://") + address.ToString(), tls.certificate,
                           tls.key);
    if (!client.is_valid())
      return Invalid("cannot use ", tls.certificate, " with the key ", Quoted(tls.key));
    client.enable_server_certificate_verification(false);
    client.set_connection_timeout(2);
    client.set_read_timeout(2);
    const httplib::Result reply = client.Get(path);
    if (!reply) continue;
    if (reply->status == 200) return absl::OkStatus();
    return absl::UnavailableError(
        absl::StrCat(address.ToString(), " answers ", reply->status, " ",
                     Quoted(std::string(absl::StripAsciiWhitespace(reply->body)))));
  }
  return absl::UnavailableError("no server answers at " + address.ToString());
}

}  // namespace rvsm
