// Looks tiles up for one query, asking its source only once for each.
#ifndef RVSM_CORE_QUERY_TILE_MEMO_H_
#define RVSM_CORE_QUERY_TILE_MEMO_H_

#include <array>
#include <functional>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/query/query_memory.h"
#include "core/space/tile_source.h"

namespace rvsm {

// Keeps what it returned alive, so a query sees one version of each tile. Not thread-safe.
template <typename T>
class TileMemo {
 public:
  static constexpr size_t kLeastBytes = 512 << 10;

  // The memory must outlive it.
  TileMemo(TileSource<T> source, const QueryMemory& memory)
      : source_(std::move(source)), kept_(memory, kLeastBytes, 32 << 20) {}

  // Null also after an error, which status() then holds: check it before using any answer.
  const T* Find(const TileKey& key) {
    const uint32_t slot = (key.x & 15) | (key.y & 15) << 4 | (key.z & 3) << 8;
    Recent& recent = recent_[slot];
    if (!recent.valid || recent.key != key) [[unlikely]] {
      recent = {key, true, Load(key)};
    }
    return recent.value;
  }

  // Lets go of the tiles seen so far, if they take too much. Earlier results of Find then dangle.
  void Shed() {
    if (!kept_.TooMuch()) return;
    tiles_.clear();
    recent_.fill({});
  }

  bool went_short() const { return kept_.went_short(); }
  const absl::Status& status() const { return status_; }

 private:
  struct Recent {
    TileKey key;
    bool valid = false;
    const T* value = nullptr;
  };

  [[gnu::noinline]] const T* Load(const TileKey& key) {
    const auto [it, added] = tiles_.try_emplace(key);
    if (added && status_.ok()) {
      auto loaded = source_(key);
      if (loaded.ok()) {
        it->second = *std::move(loaded);
        kept_.Add(64 + (it->second ? it->second->MemoryBytes() : 0));
      } else {
        status_ = loaded.status();
      }
    }
    return it->second.get();
  }

  TileSource<T> source_;
  KeptBytes kept_;
  absl::Status status_;
  absl::flat_hash_map<TileKey, std::shared_ptr<const T>> tiles_;
  std::array<Recent, 1024> recent_{};
};

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_TILE_MEMO_H_
