// A single server's maps in this process, with one map, for tests of the engine.
#ifndef RVSM_TESTS_SUPPORT_OPEN_MAPS_H_
#define RVSM_TESTS_SUPPORT_OPEN_MAPS_H_

#include "cli/scratch_folder.h"
#include "server/log/commands.h"
#include "server/log/maps.h"
#include "server/store/migrations.h"
#include "sim/scene.h"
#include "tests/support/must.h"
#include "wire/batch.h"

namespace rvsm {

class OpenMaps {
 protected:
  // Without Close first, this is a crash.
  void Reopen(EngineOptions options) {
    maps_.reset();
    options.data = folder_.path();
    maps_ = Must(OpenSingleServer(options));
    map_ = Must(CreateMap(engine(), maps_->log(), sim::StreetSpec("map"), absl::OkStatus));
  }

  Engine& engine() { return maps_->engine(); }

  absl::StatusOr<BatchOutcome> Ingest(const Batch& batch) {
    v1::Batch message;
    Must(ToProto(batch, message));
    WorkMemory::Claim memory(engine().work_memory());
    return maps_->ingester().Ingest(*map_, message, memory, absl::OkStatus);
  }

  template <typename Request>
  absl::StatusOr<RevisionCounts> Change(const Request& request) {
    return Revise(engine(), maps_->log(), *map_, request, absl::OkStatus);
  }

  // Closes the maps, and gives `work` the main database and that of the submaps.
  void WithStores(const std::function<void(Store& main, Store& submaps)>& work) {
    if (maps_) Must(std::exchange(maps_, nullptr)->Close());
    constexpr size_t kMemory = 16 << 20;
    const auto folder = Must(DataFolder::Open(folder_.path(), DataFolder::IfMissing::kFail));
    const auto main = Must(OpenMainStore(*folder, kMemory));
    work(*main, *Must(Store::Open(Must(SubmapTable::FolderOf(*main)), Database::kSubmaps,
                                  OpenMode::kExisting, kMemory)));
  }

  ScratchFolder folder_;
  std::unique_ptr<Maps> maps_;
  std::shared_ptr<Map> map_;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_OPEN_MAPS_H_
