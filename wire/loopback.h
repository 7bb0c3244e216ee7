// Tells the addresses that never leave this machine.
#ifndef RVSM_WIRE_LOOPBACK_H_
#define RVSM_WIRE_LOOPBACK_H_

#include <arpa/inet.h>

#include <string>

namespace rvsm {

// Only by how it is written: what other names resolve to can change.
inline bool IsLoopbackHost(const std::string& host) {
  in_addr v4{};
  in6_addr v6{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == 127;
  if (inet_pton(AF_INET6, host.c_str(), &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return host == "localhost";
}

}  // namespace rvsm

#endif  // RVSM_WIRE_LOOPBACK_H_
