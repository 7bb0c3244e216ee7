// The trained submaps of all maps: stored as they are published, and read back on demand.
#ifndef RVSM_SERVER_TABLES_SUBMAP_TABLE_H_
#define RVSM_SERVER_TABLES_SUBMAP_TABLE_H_

#include <atomic>
#include <memory>
#include <string>

#include "core/submap/submap.h"
#include "server/process/cancel_check.h"
#include "server/store/shards.h"
#include "server/store/store.h"
#include "server/tables/map.h"
#include "server/tables/tile_cache.h"

namespace rvsm {

// They have a database of their own, in the folder that the main one names. Once it is found
// damaged nothing more is published, until SubmapRepair has replaced it. Thread-safe. A reader gets
// the old submap or the new one, whole.
class SubmapTable {
 public:
  SubmapTable(Store& main, size_t memory_bytes, const HeldShards& held)
      : main_(main), held_(held), memory_bytes_(memory_bytes), cache_(memory_bytes * 3 / 4) {}

  static absl::StatusOr<std::filesystem::path> FolderOf(const Store& main);

  // Call these first. Damage fails neither.
  absl::Status Open(bool fresh);
  absl::Status LoadTotals(Map& map);

  // Null if the tile has none, and DATA_LOSS if it awaits repair.
  absl::StatusOr<std::shared_ptr<const Submap>> Get(const Map& map, const TileKey& tile);

  // Replaces the tile's submap, or removes it for null. Returns whether it changed.
  // ABORTED while a repair is due.
  absl::StatusOr<bool> Publish(Map& map, const TileKey& tile, std::shared_ptr<const Submap> submap);
  // Makes all that was published survive a power loss.
  absl::Status Sync();
  void SetCacheShare(double share) { cache_.SetShare(share); }
  // Call once the map is marked as deleted.
  absl::Status DeleteMap(MapId map);

  // Removes the submaps of tiles that are not owned, and counts the rest anew. Nothing else may use
  // the table meanwhile. Damage does not fail it.
  absl::Status Tidy(Map& map, const CancelCheck& check);
  // Adds the submap to the totals, or with a `sign` of -1 takes it off.
  void Count(const TileAddress& address, const Submap& submap, int64_t sign,
             store::ModelTotals& totals) const;

  // Runs `work` on the database, and takes DATA_LOSS from it for damage.
  absl::Status Use(const std::function<absl::Status(const std::shared_ptr<Store>&)>& work);
  absl::Status damage() const;

  // Call once there is damage. Nothing is being published when it returns.
  absl::StatusOr<std::unique_ptr<Store>> CreateReplacement();
  // Switches for good to the filled replacement, which holds these totals.
  absl::Status Replace(
      std::unique_ptr<Store> replacement,
      const std::vector<std::pair<std::shared_ptr<Map>, store::ModelTotals>>& totals);

 private:
  // Removes its folder once it has been replaced and its last user is done.
  struct Generation {
    ~Generation();
    uint64_t number = 0;
    std::filesystem::path folder;
    std::unique_ptr<Store> store;  // Null if it could not be opened.
    std::atomic<bool> replaced = false;
  };

  std::shared_ptr<Generation> current() const;
  absl::StatusOr<bool> PublishLocked(Map& map, const TileKey& tile,
                                     std::shared_ptr<const Submap> submap)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(publish_mutex_);

  Store& main_;
  const HeldShards held_;
  const size_t memory_bytes_;
  TileCache<Submap> cache_;
  absl::Mutex publish_mutex_;
  mutable absl::Mutex mutex_ ABSL_ACQUIRED_AFTER(publish_mutex_);
  std::shared_ptr<Generation> current_ ABSL_GUARDED_BY(mutex_);
  absl::Status damage_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_SUBMAP_TABLE_H_
