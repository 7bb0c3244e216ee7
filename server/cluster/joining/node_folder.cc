#include "server/cluster/joining/node_folder.h"

#include "core/evidence/tile_evidence.h"
#include "server/store/migrations.h"
#include "server/store/read_record.h"

namespace rvsm {
namespace {

constexpr size_t kOfflineMemoryBytes = 64 << 20;
constexpr char kUnfinishedFolder[] = "incoming", kFinishedFolder[] = "replacement";

absl::Status WithStore(const std::filesystem::path& data,
                       const std::function<absl::Status(Store&)>& work) {
  RVSM_ASSIGN_OR_RETURN(const auto folder, DataFolder::Open(data, DataFolder::IfMissing::kFail));
  RVSM_ASSIGN_OR_RETURN(const auto store, OpenMainStore(*folder, kOfflineMemoryBytes));
  return work(*store);
}

absl::Status WriteMembership(Store& store, Store::Writes& writes,
                             const store::Membership& membership) {
  writes.Put(Table::kMeta, kMembershipKey, membership.SerializeAsString());
  return store.Write(writes, Durability::kSurvivesPowerLoss);
}

// Each part that is still there takes the place of its namesake, so this can be done again.
absl::Status FinishReplacing(DataFolder& folder) {
  const std::filesystem::path from = folder.path() / kFinishedFolder;
  std::error_code error;
  if (!exists(from, error)) return absl::OkStatus();
  const auto failure = [&] {
    return absl::ErrnoToStatus(error.value(),
                               "cannot replace the store in " + folder.path().string());
  };
  RVSM_RETURN_IF_ERROR(folder.SyncEntries());
  if (exists(from / "submaps-0", error)) {
    for (const auto& entry : std::filesystem::directory_iterator(folder.path(), error)) {
      if (entry.path().filename().string().starts_with("submaps-")) remove_all(entry.path(), error);
      if (error) return failure();
    }
  }
  for (const char* part : {"submaps-0", kDatabaseFolder}) {
    if (exists(from / part, error)) {
      remove_all(folder.path() / part, error);
      if (!error) rename(from / part, folder.path() / part, error);
    }
    if (error) return failure();
  }
  RVSM_RETURN_IF_ERROR(folder.FinishCreating());
  RVSM_RETURN_IF_ERROR(folder.SyncEntries());
  remove_all(from, error);
  return error ? failure() : absl::OkStatus();
}

absl::Status TidyEvidence(Store& store, const HeldShards& held, Map& map,
                          const CancelCheck& check) {
  Store::Writes writes(store);
  TileBox bounds;
  RVSM_RETURN_IF_ERROR(ScanTiles(store, Table::kEvidence, MapPrefix(map.id), MapPrefix(map.id + 1),
                                 [&](const TileAddress& address, std::string_view value) {
                                   if (!held.Keeps(address)) {
                                     writes.Delete(Table::kEvidence, TileStoreKey(address));
                                   } else if (TileEvidence::HasPoints(value)) {
                                     bounds.extend(BoxOf(address.tile));
                                   }
                                   RVSM_RETURN_IF_ERROR(check());
                                   return store.WriteIfLarge(writes);
                                 }));
  MutexLock lock(map.totals_mutex);
  SetBounds(bounds, map.ingest_totals);
  writes.Put(Table::kMeta, kIngestTotalsPrefix + MapPrefix(map.id),
             map.ingest_totals.SerializeAsString());
  return store.Write(writes, Durability::kSurvivesCrash);
}

}  // namespace

absl::StatusOr<FolderContents> InspectFolder(const std::filesystem::path& data) {
  RVSM_ASSIGN_OR_RETURN(const auto folder, DataFolder::Open(data, DataFolder::IfMissing::kCreate));
  RVSM_RETURN_IF_ERROR(FinishReplacing(*folder));
  std::error_code ignored;
  remove_all(data / kUnfinishedFolder, ignored);
  FolderContents contents;
  if (folder->fresh()) return contents;
  RVSM_ASSIGN_OR_RETURN(const auto store,
                        OpenMainStore(*folder, kOfflineMemoryBytes, /*read_only=*/true));
  RVSM_ASSIGN_OR_RETURN(contents.membership,
                        FindRecord<store::Membership>(*store, Table::kMeta, kMembershipKey));
  Catalog catalog(*store);
  RVSM_RETURN_IF_ERROR(catalog.Load());
  contents.has_maps = !catalog.List().empty();
  return contents;
}

absl::Status JoinFolder(const std::filesystem::path& data, const store::Membership& membership) {
  return WithStore(data, [&](Store& store) {
    RVSM_ASSIGN_OR_RETURN(auto checkpoint,
                          ReadRecord<store::Checkpoint>(store, Table::kMeta, kCheckpointKey));
    checkpoint.set_log_position(membership.origin() + membership.settled());
    checkpoint.clear_segments();
    checkpoint.add_segments()->set_start(checkpoint.log_position());
    Store::Writes writes(store);
    writes.Put(Table::kMeta, kCheckpointKey, checkpoint.SerializeAsString());
    return WriteMembership(store, writes, membership);
  });
}

absl::Status DetachFolder(const std::filesystem::path& data, const store::Membership& membership) {
  const ShardSet shards = UnpackShards(membership.shards());
  if (shards.count() != membership.shard_count())
    return absl::FailedPreconditionError(
        absl::StrCat("data folder ", data.string(), " has only shards ", FormatShards(shards),
                     " of its cluster's ", membership.shard_count(), ", so it cannot be adopted"));
  return WithStore(data, [](Store& store) {
    Store::Writes writes(store);
    writes.Delete(Table::kMeta, kMembershipKey);
    return store.Write(writes, Durability::kSurvivesPowerLoss);
  });
}

absl::Status TidyFolder(const std::filesystem::path& data, const HeldShards& held,
                        store::Membership& membership, const CancelCheck& check) {
  return WithStore(data, [&](Store& store) {
    Store::Writes writes(store);
    membership.set_shards(PackShards(held.shards));
    membership.set_untidy(true);
    RVSM_RETURN_IF_ERROR(WriteMembership(store, writes, membership));
    Catalog catalog(store);
    RVSM_RETURN_IF_ERROR(catalog.Load());
    SubmapTable submaps(store, kOfflineMemoryBytes, held);
    RVSM_RETURN_IF_ERROR(submaps.Open(/*fresh=*/false));
    for (const std::shared_ptr<Map>& map : catalog.List()) {
      RVSM_RETURN_IF_ERROR(submaps.Tidy(*map, check));
      RVSM_RETURN_IF_ERROR(TidyEvidence(store, held, *map, check));
    }
    membership.set_untidy(false);
    return WriteMembership(store, writes, membership);
  });
}

absl::Status ReplaceFolder(const std::filesystem::path& data,
                           const std::function<absl::Status(const std::filesystem::path&)>& fill) {
  RVSM_ASSIGN_OR_RETURN(const auto folder, DataFolder::Open(data, DataFolder::IfMissing::kCreate));
  std::error_code error;
  remove_all(data / kUnfinishedFolder, error);
  if (absl::Status filled = fill(data / kUnfinishedFolder); !filled.ok()) {
    remove_all(data / kUnfinishedFolder, error);
    return filled;
  }
  RVSM_RETURN_IF_ERROR(folder->RaiseFormat());
  rename(data / kUnfinishedFolder, data / kFinishedFolder, error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot write to " + data.string());
  return FinishReplacing(*folder);
}

}  // namespace rvsm
