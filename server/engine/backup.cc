// The part of Engine that copies a running server's data folder.

#include <fstream>

#include "server/engine/engine.h"

namespace rvsm {
namespace {

constexpr uint64_t kBackupPieceBytes = 1 << 20;

absl::Status CopyDatabase(const Store& store, const Store::Frozen& frozen, const BackupSink& sink) {
  for (const Store::File& file : frozen.files) {
    const std::string name = store.path().filename() / file.name;
    if (!file.content.empty() || file.size == 0) {
      RVSM_RETURN_IF_ERROR(sink(name, file.content));
      continue;
    }
    std::ifstream in(store.path() / file.name, std::ios::binary);
    for (uint64_t left = file.size; left > 0;) {
      std::string piece(std::min(left, kBackupPieceBytes), '\0');
      if (!in.read(piece.data(), std::ssize(piece)))
        return absl::DataLossError("the store is damaged: cannot read all of " + name);
      left -= piece.size();
      RVSM_RETURN_IF_ERROR(sink(name, std::move(piece)));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Engine::Backup(const BackupSink& sink) {
  if (!options_.held.all())
    return absl::FailedPreconditionError("this node has only shards " +
                                         FormatShards(options_.held.shards) +
                                         "; take a cluster's backup from a node with --shards all");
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
  RVSM_RETURN_IF_ERROR(CopyDatabase(*store_, frozen_main, sink));
  return submaps ? CopyDatabase(*submaps, frozen_submaps, sink) : absl::OkStatus();
}

}  // namespace rvsm
