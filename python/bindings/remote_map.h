// A client together with the name of the map that it asks about.
#ifndef RVSM_PYTHON_BINDINGS_REMOTE_MAP_H_
#define RVSM_PYTHON_BINDINGS_REMOTE_MAP_H_

#include "python/bindings/calls.h"
#include "rvsm/client.h"

namespace rvsm::python {

struct RemoteMap {
  template <typename Query>
  auto Run(Query query) const {
    return CallWaiting(timeout_s,
                       [&](const CallOptions& call) { return query(client, call, name); });
  }

  Client client;
  std::string name;
  std::optional<double> timeout_s;  // Of each call.
};

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_REMOTE_MAP_H_
