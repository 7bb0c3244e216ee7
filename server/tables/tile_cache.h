// A cache of immutable per-tile values, bounded in bytes, that forgets the least recently used.
#ifndef RVSM_SERVER_TABLES_TILE_CACHE_H_
#define RVSM_SERVER_TABLES_TILE_CACHE_H_

#include <array>
#include <atomic>
#include <list>
#include <memory>

#include "absl/container/flat_hash_map.h"
#include "core/mutex_lock.h"
#include "core/status_macros.h"
#include "server/store/keys.h"

namespace rvsm {

// It also remembers that a tile has no value. Thread-safe.
template <typename T>
class TileCache {
 public:
  using Value = std::shared_ptr<const T>;

  explicit TileCache(size_t capacity_bytes) : full_shard_capacity_(capacity_bytes / kShards) {}

  // `load` runs under the shard's lock, so it cannot overwrite a later Put with what it read.
  template <typename Load>
  absl::StatusOr<Value> Get(const TileAddress& address, Load load) {
    return Get(address, load, [](const Value&) { return true; });
  }

  // It also loads anew in place of a value that is not `current`.
  template <typename Load, typename Current>
  absl::StatusOr<Value> Get(const TileAddress& address, Load load, Current current) {
    Shard& shard = ShardOf(address);
    MutexLock lock(shard.mutex);
    if (const auto it = shard.index.find(address); it != shard.index.end()) {
      shard.entries.splice(shard.entries.begin(), shard.entries, it->second);
      if (current(it->second->value)) return it->second->value;
      Remove(shard, address);
    }
    RVSM_ASSIGN_OR_RETURN(Value value, load());
    Insert(shard, address, value);
    return value;
  }

  void Put(const TileAddress& address, Value value) {
    Shard& shard = ShardOf(address);
    MutexLock lock(shard.mutex);
    Remove(shard, address);
    Insert(shard, address, std::move(value));
  }

  void Erase(const TileAddress& address) {
    Shard& shard = ShardOf(address);
    MutexLock lock(shard.mutex);
    Remove(shard, address);
  }

  // Holds it to this share of its capacity from now on.
  void SetShare(double share) {
    shard_capacity_ = static_cast<size_t>(share * static_cast<double>(full_shard_capacity_));
    for (Shard& shard : shards_) {
      MutexLock lock(shard.mutex);
      while (shard.bytes > shard_capacity_) Remove(shard, shard.entries.back().address);
    }
  }

  void Clear() {
    for (Shard& shard : shards_) {
      MutexLock lock(shard.mutex);
      while (!shard.entries.empty()) Remove(shard, shard.entries.back().address);
    }
  }

 private:
  static constexpr size_t kShards = 32;

  struct Entry {
    TileAddress address;
    Value value;
    size_t bytes;
  };

  struct Shard {
    absl::Mutex mutex;
    std::list<Entry> entries ABSL_GUARDED_BY(mutex);  // Most recently used first.
    absl::flat_hash_map<TileAddress, typename std::list<Entry>::iterator> index
        ABSL_GUARDED_BY(mutex);
    size_t bytes ABSL_GUARDED_BY(mutex) = 0;
  };

  Shard& ShardOf(const TileAddress& address) {
    return shards_[(absl::Hash<TileAddress>()(address) >> 48) % kShards];
  }

  void Insert(Shard& shard, const TileAddress& address, Value value)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex) {
    const size_t bytes = 128 + (value ? value->MemoryBytes() : 0);
    shard.entries.push_front({address, std::move(value), bytes});
    shard.index[address] = shard.entries.begin();
    shard.bytes += bytes;
    while (shard.bytes > shard_capacity_) Remove(shard, shard.entries.back().address);
  }

  static void Remove(Shard& shard, TileAddress address) ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex) {
    const auto it = shard.index.find(address);
    if (it == shard.index.end()) return;
    shard.bytes -= it->second->bytes;
    shard.entries.erase(it->second);
    shard.index.erase(it);
  }

  const size_t full_shard_capacity_;
  std::atomic<size_t> shard_capacity_ = full_shard_capacity_;
  std::array<Shard, kShards> shards_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_TILE_CACHE_H_
