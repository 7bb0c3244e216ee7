// The maps of a server that is on its own.
#include "server/log/maps.h"

#include "server/log/local_log.h"

namespace rvsm {
namespace {

class SingleServer final : public Maps {
 public:
  SingleServer(std::unique_ptr<Retention> retention, std::unique_ptr<Engine> engine)
      : retention_(std::move(retention)), engine_(std::move(engine)) {}

  Engine& engine() override { return *engine_; }
  Log& log() override { return log_; }
  Ingester& ingester() override { return ingester_; }
  std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) override {
    return engine_->Read(map, check);
  }
  absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& /*check*/) override {
    return engine_->Describe(map);
  }
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) override {
    return engine_->WaitUntilTrained(map, check);
  }
  absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                 const CancelCheck& /*check*/) override {
    return engine_->activity().ChangesSince(map.id, stamp);
  }
  absl::Status Close() override { return engine_->Close(); }

 private:
  const std::unique_ptr<Retention> retention_;
  const std::unique_ptr<Engine> engine_;
  LocalLog log_{*engine_};
  Ingester ingester_{*engine_, log_};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Maps>> OpenSingleServer(const EngineOptions& options) {
  auto retention = std::make_unique<SizeAndAgeRetention>(options.retention);
  RVSM_ASSIGN_OR_RETURN(auto engine, Engine::Open(options, *retention));
  RVSM_ASSIGN_OR_RETURN(const auto membership, engine->ReadMembership());
  if (membership)
    return absl::FailedPreconditionError(absl::StrCat(
        "data folder ", options.data.string(),
        " is that of a cluster's node; give --nats, or --adopt to take it out of the cluster"));
  RVSM_RETURN_IF_ERROR(engine->applier().ReplayStoredBatches());
  engine->Start();
  return std::make_unique<SingleServer>(std::move(retention), std::move(engine));
}

}  // namespace rvsm
