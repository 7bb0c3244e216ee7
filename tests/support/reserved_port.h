// A loopback port that stays a test's own while its server is down.
#ifndef RVSM_TESTS_SUPPORT_RESERVED_PORT_H_
#define RVSM_TESTS_SUPPORT_RESERVED_PORT_H_

#include <netinet/in.h>
#include <unistd.h>

#include <cerrno>
#include <string>

#include "tests/support/must.h"

namespace rvsm {

// Its socket is bound but does not listen. So a server that names the port can listen on it, and
// nothing that asks for any free port is given it.
class ReservedPort {
 public:
  ReservedPort() : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const int on = 1;
    sockaddr_in place{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    auto* const generic = reinterpret_cast<sockaddr*>(&place);
    socklen_t size = sizeof place;
    if (socket_ < 0 || setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(socket_, generic, size) != 0 || getsockname(socket_, generic, &size) != 0)
      Must(absl::ErrnoToStatus(errno, "cannot reserve a port"));
    address_ = "127.0.0.1:" + std::to_string(ntohs(place.sin_port));
  }
  ~ReservedPort() { close(socket_); }
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;

  const std::string& address() const { return address_; }
  // For listening on the port in this process.
  int descriptor() const { return socket_; }

 private:
  const int socket_;
  std::string address_;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_RESERVED_PORT_H_
