// The maps as callers see them: those of a single server, or those of a cluster.
#ifndef RVSM_SERVER_MAPS_H_
#define RVSM_SERVER_MAPS_H_

#include <span>

#include "server/engine/engine.h"
#include "server/engine/tile_reader.h"

namespace rvsm {

// Every engine has all map definitions and all records of batches, so those are read from
// `engine()`. All else goes through here. Thread-safe.
class Maps {
 public:
  virtual ~Maps() = default;

  virtual Engine& engine() = 0;
  absl::StatusOr<std::shared_ptr<Map>> Find(const std::string& name) {
    return engine().state().catalog.Find(name);
  }

  // Call before each request. All that was acknowledged before it can then be read.
  virtual absl::Status Sync(const CancelCheck& check) = 0;

  // As in Catalog, Ingester, Reviser and Engine.
  virtual absl::StatusOr<std::shared_ptr<Map>> Create(const MapSpec& spec,
                                                      const CancelCheck& check) = 0;
  virtual absl::Status Delete(Map& map, const CancelCheck& check) = 0;
  virtual absl::StatusOr<Ingester::Outcome> Ingest(Map& map, const v1::Batch& message,
                                                   const CancelCheck& check) = 0;
  virtual absl::StatusOr<RevisionCounts> Correct(Map& map, const Correction& correction,
                                                 const CancelCheck& check) = 0;
  virtual absl::StatusOr<RevisionCounts> Retract(Map& map, const Retraction& retraction,
                                                 const CancelCheck& check) = 0;
  virtual absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& check) = 0;
  virtual absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) = 0;
  virtual absl::Status Backup(const BackupSink& sink) = 0;

  // The map must outlive the reader.
  virtual std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) = 0;
  virtual absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                         const CancelCheck& check) = 0;
  virtual size_t waiting_batches() const = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_MAPS_H_
