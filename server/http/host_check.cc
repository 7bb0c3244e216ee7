#include "server/http/host_check.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "wire/loopback.h"

namespace rvsm {

bool IsOwnHost(std::string header, const Address& listener, const std::vector<std::string>& names) {
  const size_t before_port = header.find_last_not_of("0123456789");
  if (before_port != std::string::npos && header[before_port] == ':') header.erase(before_port);
  if (header.starts_with('[') && header.ends_with(']'))
    header = header.substr(1, header.size() - 2);
  absl::AsciiStrToLower(&header);
  const auto is_it = [&header](const std::string& name) {
    return absl::EqualsIgnoreCase(name, header);
  };
  if (IsLoopbackHost(header) || is_it(listener.host) || std::ranges::any_of(names, is_it))
    return true;
  in6_addr parsed{};
  return !listener.IsLoopback() && (inet_pton(AF_INET, header.c_str(), &parsed) == 1 ||
                                    inet_pton(AF_INET6, header.c_str(), &parsed) == 1);
}

}  // namespace rvsm
