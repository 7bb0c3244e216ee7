// The maps as callers see them: those of a single server, or those of a cluster.
#ifndef RVSM_SERVER_LOG_MAPS_H_
#define RVSM_SERVER_LOG_MAPS_H_

#include <memory>
#include <vector>
#include "server/log/ingester.h"

namespace rvsm {

// Thread-safe.
class Maps {
 public:
  struct ClusterFigures {
    uint64_t lag_entries = 0;
    std::vector<int> replicas;  // For each shard, the nodes that answer.
  };

  virtual ~Maps() = default;

  // Every engine has the definitions of all maps and the records of all batches. Changes go through
  // the log.
  virtual Engine& engine() = 0;
  virtual Log& log() = 0;
  virtual Ingester& ingester() = 0;
  absl::StatusOr<std::shared_ptr<Map>> Find(const std::string& name) {
    return engine().catalog().Find(name);
  }
  // Call before each request. All that was acknowledged before it can then be read.
  absl::Status Sync(const CancelCheck& check) { return log().Sync(check); }

  // As in Engine, but for the tiles of all shards.
  virtual std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) = 0;
  virtual absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& check) = 0;
  virtual absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) = 0;
  virtual absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                         const CancelCheck& check) = 0;

  // Fails while it is behind its log.
  virtual absl::Status CheckReady() const { return absl::OkStatus(); }
  // ABORTED if the server must start anew, and another error if it must stop.
  virtual absl::Status CheckCanGoOn() const { return absl::OkStatus(); }
  virtual std::optional<ClusterFigures> cluster_figures() const { return std::nullopt; }
  // Saves a checkpoint. Nothing else may be called after it.
  virtual absl::Status Close() = 0;
};

// Returns once the log is replayed.
absl::StatusOr<std::unique_ptr<Maps>> OpenSingleServer(const EngineOptions& options);

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_MAPS_H_
