// The maps of a server that is on its own.
#ifndef RVSM_SERVER_SINGLE_SERVER_H_
#define RVSM_SERVER_SINGLE_SERVER_H_

#include "server/engine/stored_tiles.h"
#include "server/maps.h"

namespace rvsm {

// The engine must outlive it.
class SingleServer final : public Maps {
 public:
  explicit SingleServer(Engine& engine) : engine_(engine) {}

  Engine& engine() override { return engine_; }
  absl::Status Sync(const CancelCheck& /*check*/) override { return absl::OkStatus(); }

  absl::StatusOr<std::shared_ptr<Map>> Create(const MapSpec& spec,
                                              const CancelCheck& /*check*/) override {
    return engine_.state().catalog.Create(spec);
  }
  absl::Status Delete(Map& map, const CancelCheck& /*check*/) override {
    return engine_.Delete(map);
  }
  absl::StatusOr<Ingester::Outcome> Ingest(Map& map, const v1::Batch& message,
                                           const CancelCheck& check) override {
    return engine_.ingester().Ingest(map, message, check);
  }
  absl::StatusOr<RevisionCounts> Correct(Map& map, const Correction& correction,
                                         const CancelCheck& check) override {
    return engine_.reviser().Correct(map, correction, check);
  }
  absl::StatusOr<RevisionCounts> Retract(Map& map, const Retraction& retraction,
                                         const CancelCheck& check) override {
    return engine_.reviser().Retract(map, retraction, check);
  }
  absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& /*check*/) override {
    return engine_.Describe(map);
  }
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) override {
    return engine_.WaitUntilTrained(map, check);
  }
  absl::Status Backup(const BackupSink& sink) override { return engine_.Backup(sink); }

  std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) override {
    return std::make_unique<StoredTiles>(engine_.state(), map, check);
  }
  absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                 const CancelCheck& /*check*/) override {
    return engine_.state().changes.activity().ChangesSince(map.id, stamp);
  }
  size_t waiting_batches() const override { return engine_.ingester().waiting(); }

 private:
  Engine& engine_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_SINGLE_SERVER_H_
