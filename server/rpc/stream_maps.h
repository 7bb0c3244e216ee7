// Keeps a stream of batches from carrying on into a new map with the name of a deleted one.
#ifndef RVSM_SERVER_RPC_STREAM_MAPS_H_
#define RVSM_SERVER_RPC_STREAM_MAPS_H_

#include <map>
#include <string>

#include "absl/status/status.h"
#include "core/spec/quoted.h"
#include "server/store/keys.h"

namespace rvsm {

// Not thread-safe.
class StreamMaps {
 public:
  // For each batch, with the map that has the name now.
  absl::Status Check(const std::string& name, MapId id) {
    if (first_.try_emplace(name, id).first->second == id) return absl::OkStatus();
    return absl::NotFoundError("map " + Quoted(name) +
                               " was deleted while this stream was open; open another stream to "
                               "send to the new map of that name");
  }

 private:
  std::map<std::string, MapId> first_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_STREAM_MAPS_H_
