#include "server/process/address.h"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/strings/numbers.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "wire/loopback.h"

namespace rvsm {
namespace {

// Empty if the address can be bound, and otherwise the reason.
std::string TryBind(const Address& address) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found);
  if (error != 0) return gai_strerror(error);
  int cause = 0;
  bool bound = false;
  for (const addrinfo* one = found; one != nullptr && cause != EADDRINUSE; one = one->ai_next) {
    const int probe = socket(one->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int yes = 1;
    const bool ok = probe >= 0 &&
                    setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
                    bind(probe, one->ai_addr, one->ai_addrlen) == 0;
    if (!ok) cause = errno;
    bound |= ok;
    if (probe >= 0) close(probe);
  }
  freeaddrinfo(found);
  if (cause == EADDRINUSE) return "the port is already in use";
  return bound ? "" : std::generic_category().message(cause);
}

}  // namespace

std::string Address::ToString() const {
  return host.find(':') == std::string::npos ? absl::StrCat(host, ":", port)
                                             : absl::StrCat("[", host, "]:", port);
}

bool Address::IsLoopback() const { return IsLoopbackHost(host); }

absl::StatusOr<Address> ParseAddress(const std::string& text, const char* flag) {
  const size_t colon = text.rfind(':');
  Address address{text.substr(0, colon)};
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    return Invalid(flag, " needs HOST:PORT, such as 127.0.0.1:7461, found ", Quoted(text));
  }
  if (address.host.front() == '[' && address.host.back() == ']') {
    address.host = address.host.substr(1, address.host.size() - 2);
  }
  return address;
}

absl::StatusOr<Address> UsableAddress(const std::string& text, const char* flag) {
  RVSM_ASSIGN_OR_RETURN(Address address, ParseAddress(text, flag));
  if (const std::string cause = TryBind(address); !cause.empty()) {
    return absl::UnavailableError(
        absl::StrCat("cannot listen on ", text, ": ", cause, "; choose another ", flag));
  }
  return address;
}

}  // namespace rvsm
