// One kind of evidence for all tiles: changes stay in memory until a checkpoint saves them, and
// saved tiles are read back on demand.
#ifndef RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_
#define RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_

#include <memory>
#include <utility>
#include <vector>

#include "server/store/store.h"
#include "server/tables/tile_cache.h"

namespace rvsm {

// No bytes stand for no evidence, which is null.
template <typename T>
absl::StatusOr<std::shared_ptr<const T>> DecodeEvidence(std::string_view bytes) {
  if (bytes.empty()) return nullptr;
  RVSM_ASSIGN_OR_RETURN(T decoded, T::Decode(bytes));
  return std::make_shared<const T>(std::move(decoded));
}

// T is Cells or Sightings. Thread-safe, but a caller that reads, merges and puts must keep other
// such callers away from the tile.
template <typename T>
class EvidenceTable {
 public:
  using Value = std::shared_ptr<const T>;
  using Snapshot = std::vector<std::pair<TileAddress, Value>>;

  EvidenceTable(Store& store, Table table, size_t cache_bytes)
      : store_(store), table_(table), saved_(cache_bytes) {}

  // Null if the tile has none.
  absl::StatusOr<Value> Get(const TileAddress& address) {
    if (std::optional<Value> value = Unsaved(address)) return *std::move(value);
    return saved_.Get(address, [&]() -> absl::StatusOr<Value> {
      RVSM_ASSIGN_OR_RETURN(const auto bytes, store_.Get(table_, TileStoreKey(address)));
      return DecodeEvidence<T>(bytes.value_or(""));
    });
  }

  // Null removes the tile's evidence.
  void Put(const TileAddress& address, Value value) {
    MutexLock lock(mutex_);
    unsaved_bytes_ += BytesOf(value);
    const auto [it, added] = unsaved_.try_emplace(address);
    value.swap(it->second);
    if (!added) unsaved_bytes_ -= BytesOf(value);
  }

  size_t unsaved_bytes() const {
    MutexLock lock(mutex_);
    return unsaved_bytes_;
  }

  Snapshot SnapshotUnsaved() const {
    MutexLock lock(mutex_);
    return {unsaved_.begin(), unsaved_.end()};
  }

  void Save(const Snapshot& snapshot, Store::Writes& writes) const {
    for (const auto& [address, value] : snapshot) {
      if (value) {
        writes.Put(table_, TileStoreKey(address), value->Encode());
      } else {
        writes.Delete(table_, TileStoreKey(address));
      }
    }
  }

  // Call once the writes from Save are in the store.
  void MarkSaved(const Snapshot& snapshot) {
    for (const auto& [address, value] : snapshot) {
      if (Unsaved(address) != value) {
        saved_.Erase(address);
        continue;
      }
      saved_.Put(address, value);
      MutexLock lock(mutex_);
      if (const auto it = unsaved_.find(address); it != unsaved_.end() && it->second == value) {
        unsaved_bytes_ -= BytesOf(value);
        unsaved_.erase(it);
      }
    }
  }

  void ForgetMap(MapId map) {
    MutexLock lock(mutex_);
    for (auto it = unsaved_.begin(); it != unsaved_.end();) {
      const auto entry = it++;
      if (entry->first.map != map) continue;
      unsaved_bytes_ -= BytesOf(entry->second);
      unsaved_.erase(entry);
    }
  }

 private:
  static size_t BytesOf(const Value& value) { return 32 + (value ? value->MemoryBytes() : 0); }

  std::optional<Value> Unsaved(const TileAddress& address) const {
    MutexLock lock(mutex_);
    const auto it = unsaved_.find(address);
    if (it == unsaved_.end()) return std::nullopt;
    return it->second;
  }

  Store& store_;
  const Table table_;
  TileCache<T> saved_;
  mutable absl::Mutex mutex_;
  absl::flat_hash_map<TileAddress, Value> unsaved_ ABSL_GUARDED_BY(mutex_);
  size_t unsaved_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_
