#include "server/tables/catalog.h"

#include "core/spec/quoted.h"
#include "rvsm/limits.h"
#include "server/store/read_record.h"
#include "server/tables/spec_conflict.h"
#include "wire/maps.h"

namespace rvsm {

absl::Status MapNotFound(const std::string& name) {
  return absl::NotFoundError("there is no map named " + Quoted(name));
}

absl::Status Catalog::Load() {
  MutexLock change(change_mutex_);
  RVSM_ASSIGN_OR_RETURN(const auto next, store_.Get(Table::kMeta, kNextMapKey));
  next_id_ = next ? ParseMapPrefix(*next) : 0;
  const std::string prefix = kSpecPrefix;
  const auto load = [&](std::string_view key, std::string_view value) {
    const std::string id(key.substr(prefix.size()));
    RVSM_ASSIGN_OR_RETURN(const auto spec, ParseRecord<v1::MapSpec>(value));
    RVSM_ASSIGN_OR_RETURN(const auto ingest, ReadRecord<store::IngestTotals>(
                                                 store_, Table::kMeta, kIngestTotalsPrefix + id));
    const auto map = std::make_shared<Map>(ParseMapPrefix(id), FromProto(spec));
    RVSM_ASSIGN_OR_RETURN(const auto amendments, ReadRecord<store::Amendments>(
                                                     store_, Table::kMeta, kAmendmentsPrefix + id));
    RVSM_ASSIGN_OR_RETURN(SharedDefinition definition, MapDefinition::Of(map->spec, amendments));
    map->Redefine(std::move(definition));
    Add(map);
    MutexLock lock(map->totals_mutex);
    map->ingest_totals = ingest;

    return absl::OkStatus();
  };
  RVSM_RETURN_IF_ERROR(store_.Scan(Table::kMeta, prefix, prefix + MapPrefix(next_id_), load));

  const std::string deleted = kDeletedPrefix;
  return store_.Scan(Table::kMeta, deleted, deleted + MapPrefix(next_id_),
                     [&](std::string_view key, std::string_view) {
                       MutexLock lock(mutex_);
                       to_erase_.push_back(ParseMapPrefix(key.substr(deleted.size())));
                       return absl::OkStatus();
                     });
}

absl::StatusOr<std::shared_ptr<Map>> Catalog::FindSame(const MapSpec& spec) const {
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
  if (auto existing = Find(spec.name); existing.ok()) {
    const auto then = (*existing)->WithClassCount(spec.classes.size());
    const std::string conflict = SpecConflict(then.ok() ? (*then)->spec : (*existing)->spec, spec);
    if (conflict.empty()) return existing;
    return absl::AlreadyExistsError(absl::StrCat("map ", Quoted(spec.name), " exists with ",
                                                 conflict,
                                                 "; use the same or choose another name"));
  }
  if (List().size() >= kMaxMaps) {
    return absl::ResourceExhaustedError(absl::StrCat("a server holds at most ", kMaxMaps, " maps"));
  }
  return nullptr;
}

absl::Status Catalog::Insert(MapId id, const MapSpec* spec, const store::Amendments& amendments) {
  MutexLock change(change_mutex_);
  if (id < next_id_) return absl::OkStatus();
  Store::Writes writes(store_);
  const MapId next = spec == nullptr ? id : id + 1;
  writes.Put(Table::kMeta, kNextMapKey, MapPrefix(next));
  std::shared_ptr<Map> map;
  if (spec != nullptr) {
    map = std::make_shared<Map>(id, *spec);
    RVSM_ASSIGN_OR_RETURN(SharedDefinition definition, MapDefinition::Of(*spec, amendments));
    map->Redefine(std::move(definition));
    if (amendments.count() > 0)
      writes.Put(Table::kMeta, kAmendmentsPrefix + MapPrefix(id), amendments.SerializeAsString());
    v1::MapSpec stored;
    ToProto(*spec, stored);
    writes.Put(Table::kMeta, kSpecPrefix + MapPrefix(id), stored.SerializeAsString());
  }
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesPowerLoss));
  next_id_ = next;
  if (map) Add(map);
  return absl::OkStatus();
}

absl::Status Catalog::Amend(Map& map, const store::Amendment& amendment) {
  MutexLock change(change_mutex_);
  const SharedDefinition before = map.definition();
  if (map.deleted || amendment.number() <= before->amendments) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(SharedDefinition after, before->With(amendment));
  Store::Writes writes(store_);
  writes.Put(Table::kMeta, kAmendmentsPrefix + MapPrefix(map.id),
             after->Amendments().SerializeAsString());
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesPowerLoss));
  map.Redefine(std::move(after));
  return absl::OkStatus();
}

MapId Catalog::next_id() const {
  MutexLock change(change_mutex_);
  return next_id_;
}

absl::Status Catalog::Delete(Map& map) {
  MutexLock change(change_mutex_);

  if (map.deleted) return MapNotFound(map.spec.name);
  Store::Writes writes(store_);
  for (const char* prefix : {kSpecPrefix, kAmendmentsPrefix, kIngestTotalsPrefix}) {
    writes.Delete(Table::kMeta, prefix + MapPrefix(map.id));
  }
  writes.DeleteRange(Table::kEvidence, MapPrefix(map.id), MapPrefix(map.id + 1));
  writes.Put(Table::kMeta, kDeletedPrefix + MapPrefix(map.id), "");
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesPowerLoss));
  map.deleted = true;
  MutexLock lock(mutex_);
  by_name_.erase(map.spec.name);
  by_id_.erase(map.id);
  to_erase_.push_back(map.id);
  return absl::OkStatus();
}

std::vector<MapId> Catalog::ToErase() const {
  MutexLock lock(mutex_);
  return to_erase_;
}

absl::Status Catalog::NoteErased(MapId id) {
  Store::Writes writes(store_);
  writes.Delete(Table::kMeta, kDeletedPrefix + MapPrefix(id));
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesCrash));
  MutexLock lock(mutex_);
  std::erase(to_erase_, id);
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<Map>> Catalog::Find(const std::string& name) const {
  MutexLock lock(mutex_);
  const auto it = by_name_.find(name);
  if (it == by_name_.end()) return MapNotFound(name);
  return it->second;
}

std::shared_ptr<Map> Catalog::Find(MapId id) const {
  MutexLock lock(mutex_);
  const auto it = by_id_.find(id);
  return it == by_id_.end() ? nullptr : it->second;
}

std::vector<std::shared_ptr<Map>> Catalog::List() const {
  MutexLock lock(mutex_);
  std::vector<std::shared_ptr<Map>> maps;
  maps.reserve(by_name_.size());
  for (const auto& [name, map] : by_name_) maps.push_back(map);
  return maps;
}

void Catalog::Add(const std::shared_ptr<Map>& map) {
  MutexLock lock(mutex_);
  by_name_[map->spec.name] = map;
  by_id_[map->id] = map;
}

}  // namespace rvsm
