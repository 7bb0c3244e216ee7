// The part of Engine that copies a running server's data folder.

#include "server/engine/engine.h"

namespace rvsm {
namespace {

constexpr uint64_t kBackupPieceBytes = 1 << 20;

absl::Status CopyDatabase(Store::Frozen frozen, const BackupSink& sink) {
  for (Store::File& file : frozen.files) {
    const std::string name = file.path.parent_path().filename() / file.path.filename();
    uint64_t done = 0;
    do {
      RVSM_ASSIGN_OR_RETURN(std::string piece, file.Read(done, kBackupPieceBytes));
      RVSM_RETURN_IF_ERROR(sink(name, std::move(piece)));
    } while ((done += kBackupPieceBytes) < file.size);
    file = {};  // Its disk is free now, if the store has no more use for it.
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Engine::Backup(const BackupSink& sink, const CancelCheck& check) {
  if (!options_.held.all())
    return absl::FailedPreconditionError("this node has only shards " +
                                         FormatShards(options_.held.shards) +
                                         "; take a cluster's backup from a node with --shards all");
  if (eraser_) RVSM_RETURN_IF_ERROR(eraser_->Wait(check));
  std::shared_ptr<Store> submaps;
  Store::Frozen frozen_submaps, frozen_main;
  // Submaps first, so that none is ahead of the log; and no checkpoint in between, so that each one
  // that lags is still marked. Damaged ones are left out, to be trained after a restore.
  RVSM_RETURN_IF_ERROR(state_.BetweenCheckpoints([&] {
    if (submaps_.damage().ok()) {
      RVSM_RETURN_IF_ERROR(submaps_.Use([&](const std::shared_ptr<Store>& store) {
        submaps = store;
        RVSM_ASSIGN_OR_RETURN(frozen_submaps, store->Freeze());
        return absl::OkStatus();
      }));
    }
    RVSM_ASSIGN_OR_RETURN(frozen_main, store_->Freeze());
    return absl::OkStatus();
  }));
  RVSM_RETURN_IF_ERROR(sink(kFormatFile, DataFolder::FormatText()));
  RVSM_RETURN_IF_ERROR(CopyDatabase(std::move(frozen_main), sink));
  return CopyDatabase(std::move(frozen_submaps), sink);
}

}  // namespace rvsm
