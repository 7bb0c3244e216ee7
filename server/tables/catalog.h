// The server's maps, by name.
#ifndef RVSM_SERVER_TABLES_CATALOG_H_
#define RVSM_SERVER_TABLES_CATALOG_H_

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "server/store/store.h"
#include "server/tables/map.h"

namespace rvsm {

// Thread-safe. Lookups do not wait for the disk.
class Catalog {
 public:
  explicit Catalog(Store& store) : store_(store) {}

  absl::Status Load();
  // The existing map if the spec has no conflict with it, or null if the map can be added.
  absl::StatusOr<std::shared_ptr<Map>> FindSame(const MapSpec& spec) const;
  // Uses up the ids before `id`, and with a spec that one too. Does nothing if it was used.
  absl::Status Insert(MapId id, const MapSpec* spec, const store::Amendments& amendments = {});
  // Does nothing if the map has had it.
  absl::Status Amend(Map& map, const store::Amendment& amendment);
  MapId next_id() const;
  // The map is gone at once. Its data stays in the store's files until it is erased.
  absl::Status Delete(Map& map);
  std::vector<MapId> ToErase() const;
  absl::Status NoteErased(MapId id);

  absl::StatusOr<std::shared_ptr<Map>> Find(const std::string& name) const;
  std::shared_ptr<Map> Find(MapId id) const;       // Null if there is none.
  std::vector<std::shared_ptr<Map>> List() const;  // In order of name.

 private:
  void Add(const std::shared_ptr<Map>& map);

  Store& store_;
  mutable absl::Mutex change_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  MapId next_id_ ABSL_GUARDED_BY(change_mutex_) = 0;
  mutable absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<Map>> by_name_ ABSL_GUARDED_BY(mutex_);
  std::map<MapId, std::shared_ptr<Map>> by_id_ ABSL_GUARDED_BY(mutex_);
  std::vector<MapId> to_erase_ ABSL_GUARDED_BY(mutex_);
};

absl::Status MapNotFound(const std::string& name);

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_CATALOG_H_
