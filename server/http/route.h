// What the HTTP listener serves at one path.
#ifndef RVSM_SERVER_HTTP_ROUTE_H_
#define RVSM_SERVER_HTTP_ROUTE_H_

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "server/access/grant.h"

namespace rvsm {

struct HttpRequest {
  std::multimap<std::string, std::string> parameters;
  Grant grant;  // The caller's. It has been found to allow the route.

  // Empty if it is not given.
  std::string Get(const std::string& name) const {
    const auto it = parameters.find(name);
    return it == parameters.end() ? "" : it->second;
  }
};

// Each is read with GET, and but for the first two kinds needs the read role.
enum class Audience {
  kProbe,      // A health check, which may know the server by any name.
  kAnyone,     // It holds nothing of any map.
  kAnyReader,  // It leaves out the maps that the caller is not to see.
  kOneMap,     // That of the parameter "map".
  kAllMaps,
};

struct Route {
  std::string path;
  Audience audience;
  std::string content_type;
  std::function<absl::StatusOr<std::string>(const HttpRequest&)> render;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_ROUTE_H_
