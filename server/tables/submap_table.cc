#include "server/tables/submap_table.h"

#include "server/store/read_record.h"

namespace rvsm {
namespace {

using SubmapPointer = std::shared_ptr<const Submap>;

constexpr char kSubmapFolderPrefix[] = "submaps-";

absl::StatusOr<uint64_t> CurrentGeneration(const Store& main) {
  RVSM_ASSIGN_OR_RETURN(const auto number, main.Get(Table::kMeta, kSubmapStoreKey));
  return ParseLogKey(number.value_or(""));
}

std::filesystem::path GenerationFolder(const Store& main, uint64_t number) {
  return main.path().parent_path() / absl::StrCat(kSubmapFolderPrefix, number);
}

}  // namespace

void SubmapTable::Count(const TileAddress& address, const Submap& submap, int64_t sign,
                        store::ModelTotals& totals) const {
  const auto add_to = [&](store::ModelTotals& sums) {
    sums.set_tiles(sums.tiles() + sign);
    sums.set_relevance_vectors(sums.relevance_vectors() + sign * submap.terms().size());
    sums.set_model_bytes(sums.model_bytes() + sign * submap.encoded().size());
  };
  add_to(totals);
  if (held_.sharding.shard_count > 1)
    add_to((*totals.mutable_shards())[held_.sharding.ShardOf(address)]);
}

SubmapTable::Generation::~Generation() {
  store.reset();
  if (std::error_code error; replaced) remove_all(folder, error);
}

absl::StatusOr<std::filesystem::path> SubmapTable::FolderOf(const Store& main) {
  RVSM_ASSIGN_OR_RETURN(const uint64_t number, CurrentGeneration(main));
  return GenerationFolder(main, number);
}

absl::Status SubmapTable::Open(bool fresh) {
  const auto opened = std::make_shared<Generation>();
  RVSM_ASSIGN_OR_RETURN(opened->number, CurrentGeneration(main_));
  opened->folder = GenerationFolder(main_, opened->number);
  // A crash during a repair leaves one of these behind.
  for (const uint64_t other : {opened->number - 1, opened->number + 1}) {
    std::error_code error;
    remove_all(GenerationFolder(main_, other), error);
  }
  auto store = Store::Open(opened->folder, Database::kSubmaps,
                           fresh ? OpenMode::kCreate : OpenMode::kExisting, memory_bytes_ / 4);
  RVSM_RETURN_IF_ERROR(UnlessDamage(store.status()));
  MutexLock lock(mutex_);
  damage_ = store.status();
  if (store.ok()) opened->store = *std::move(store);
  current_ = opened;
  return absl::OkStatus();
}

absl::Status SubmapTable::LoadTotals(Map& map) {
  return UnlessDamage(Use([&](const auto& store) {
    RVSM_ASSIGN_OR_RETURN(const auto totals,
                          ReadRecord<store::ModelTotals>(*store, Table::kMeta,
                                                         kModelTotalsPrefix + MapPrefix(map.id)));
    MutexLock lock(map.totals_mutex);
    map.model_totals = totals;
    return absl::OkStatus();
  }));
}

std::shared_ptr<SubmapTable::Generation> SubmapTable::current() const {
  MutexLock lock(mutex_);
  return current_;
}

absl::Status SubmapTable::damage() const {
  MutexLock lock(mutex_);
  return damage_;
}

absl::Status SubmapTable::Use(
    const std::function<absl::Status(const std::shared_ptr<Store>&)>& work) {
  const std::shared_ptr<Generation> used = current();
  if (!used->store) return absl::DataLossError("the stored submaps are lost");
  absl::Status status = work({used, used->store.get()});
  if (absl::IsDataLoss(status)) {
    MutexLock lock(mutex_);
    if (current_ == used) damage_.Update(status);
  }
  return status;
}

absl::StatusOr<SubmapPointer> SubmapTable::Get(const Map& map, const TileKey& tile) {
  return cache_.Get({map.id, tile}, [&]() -> absl::StatusOr<SubmapPointer> {
    SubmapPointer submap;
    RVSM_RETURN_IF_ERROR(Use([&](const auto& store) {
      RVSM_ASSIGN_OR_RETURN(const auto bytes,
                            store->Get(Table::kSubmaps, TileStoreKey({map.id, tile})));
      RVSM_ASSIGN_OR_RETURN(
          submap, Submap::Decode(bytes.value_or(""), map.definition()->spec.classes.size()));
      return absl::OkStatus();
    }));
    return submap;
  });
}

absl::StatusOr<bool> SubmapTable::Publish(Map& map, const TileKey& tile, SubmapPointer submap) {
  MutexLock publish(publish_mutex_);
  absl::StatusOr<bool> changed =
      damage().ok() ? PublishLocked(map, tile, std::move(submap)) : damage();
  if (absl::IsDataLoss(changed.status()))
    return absl::AbortedError("the submaps are being repaired");
  return changed;
}

absl::StatusOr<bool> SubmapTable::PublishLocked(Map& map, const TileKey& tile,
                                                SubmapPointer submap) {
  RVSM_ASSIGN_OR_RETURN(const SubmapPointer old, Get(map, tile));
  if (map.deleted || (old && submap ? old->encoded() == submap->encoded() : old == submap))
    return false;

  store::ModelTotals totals;
  {
    MutexLock lock(map.totals_mutex);
    totals = map.model_totals;
  }
  if (old) Count({map.id, tile}, *old, -1, totals);
  if (submap) Count({map.id, tile}, *submap, 1, totals);
  RVSM_RETURN_IF_ERROR(Use([&](const auto& store) {
    Store::Writes writes(*store);
    if (submap) {
      writes.Put(Table::kSubmaps, TileStoreKey({map.id, tile}), submap->encoded());
    } else {
      writes.Delete(Table::kSubmaps, TileStoreKey({map.id, tile}));
    }
    writes.Put(Table::kMeta, kModelTotalsPrefix + MapPrefix(map.id), totals.SerializeAsString());
    // If the power fails first, the last checkpoint or the log still marks the tile for training.
    return store->Write(writes, Durability::kSurvivesCrash);
  }));
  cache_.Put({map.id, tile}, std::move(submap));
  MutexLock lock(map.totals_mutex);
  map.model_totals = totals;
  return true;
}

absl::Status SubmapTable::Sync() {
  return UnlessDamage(Use([](const auto& store) { return store->Sync(); }));
}

absl::Status SubmapTable::DeleteMap(MapId map) {
  MutexLock publish(publish_mutex_);
  return UnlessDamage(Use([map](const auto& store) {
    Store::Writes writes(*store);
    writes.DeleteRange(Table::kSubmaps, MapPrefix(map), MapPrefix(map + 1));
    writes.Delete(Table::kMeta, kModelTotalsPrefix + MapPrefix(map));
    return store->Write(writes, Durability::kSurvivesPowerLoss);
  }));
}

absl::Status SubmapTable::Tidy(Map& map, const CancelCheck& check) {
  return UnlessDamage(Use([&](const auto& store) {
    store::ModelTotals totals;
    Store::Writes writes(*store);
    RVSM_RETURN_IF_ERROR(ScanTiles(
        *store, Table::kSubmaps, MapPrefix(map.id), MapPrefix(map.id + 1),
        [&](const TileAddress& address, std::string_view value) {
          if (!held_.Owns(address)) {
            writes.Delete(Table::kSubmaps, TileStoreKey(address));
            return store->WriteIfLarge(writes);
          }
          RVSM_ASSIGN_OR_RETURN(const SubmapPointer submap,
                                Submap::Decode(value, map.definition()->spec.classes.size()));
          if (submap) Count(address, *submap, 1, totals);
          return check();
        }));
    writes.Put(Table::kMeta, kModelTotalsPrefix + MapPrefix(map.id), totals.SerializeAsString());
    return store->Write(writes, Durability::kSurvivesPowerLoss);
  }));
}

absl::StatusOr<std::unique_ptr<Store>> SubmapTable::CreateReplacement() {
  MutexLock publish(publish_mutex_);
  const std::filesystem::path folder = GenerationFolder(main_, current()->number + 1);
  std::error_code error;
  remove_all(folder, error);
  return Store::Open(folder, Database::kSubmaps, OpenMode::kCreate, memory_bytes_ / 4);
}

absl::Status SubmapTable::Replace(
    std::unique_ptr<Store> replacement,
    const std::vector<std::pair<std::shared_ptr<Map>, store::ModelTotals>>& totals) {
  MutexLock publish(publish_mutex_);
  const std::shared_ptr<Generation> old = current(), next = std::make_shared<Generation>();
  next->number = old->number + 1;
  next->folder = replacement->path();
  next->store = std::move(replacement);
  RVSM_RETURN_IF_ERROR(main_.Put(Table::kMeta, kSubmapStoreKey, LogKey(next->number)));
  old->replaced = true;
  {
    MutexLock lock(mutex_);
    current_ = next;
    damage_ = absl::OkStatus();
  }
  cache_.Clear();
  for (const auto& [map, counted] : totals) {
    MutexLock lock(map->totals_mutex);
    map->model_totals = counted;
  }
  return absl::OkStatus();
}

}  // namespace rvsm
