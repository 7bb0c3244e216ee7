// What has happened lately, for callers that poll: where maps changed, and where sources are.
#ifndef RVSM_SERVER_STATE_ACTIVITY_H_
#define RVSM_SERVER_STATE_ACTIVITY_H_

#include <Eigen/Geometry>
#include <compare>
#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/time/clock.h"
#include "core/mutex_lock.h"
#include "server/store/keys.h"

namespace rvsm {

// A square of tiles, at all heights.
struct Column {
  static constexpr int kTiles = 8;

  static Column Of(const TileKey& tile) {
    return {FloorDivide(tile.x, kTiles), FloorDivide(tile.y, kTiles)};
  }
  auto operator<=>(const Column&) const = default;

  int32_t x = 0, y = 0;
};

// It is in memory only, and forgets rather than grows. Thread-safe.
class Activity {
 public:
  struct Changes {
    int64_t stamp = 0;                           // To ask with next.
    std::optional<std::vector<Column>> columns;  // Nothing if it no longer knows.
  };

  struct ChangedTiles {
    int64_t stamp = 0;
    std::optional<std::vector<TileKey>> tiles;
  };

  struct Sighting {
    Eigen::Vector3d position;
    int64_t time_ns = 0;  // The batch's.
    absl::Time heard;
  };

  void NoteChanges(MapId map, std::span<const TileKey> tiles);
  Changes ChangesSince(MapId map, int64_t stamp) const;
  // The same in more detail, and for less long.
  ChangedTiles TilesSince(MapId map, int64_t stamp) const;
  // For changes that cannot be listed.
  void Forget();

  void NoteSource(MapId map, const std::string& source, const Eigen::Vector3d& position,
                  int64_t time_ns);
  // At their latest batch, by name.
  std::vector<std::pair<std::string, Sighting>> Sources(MapId map) const;

 private:
  mutable absl::Mutex mutex_;
  // Counts on from the time of the start, so that a stamp from an earlier run is too old.
  int64_t stamp_ ABSL_GUARDED_BY(mutex_) = absl::ToUnixMicros(absl::Now());
  int64_t known_since_ ABSL_GUARDED_BY(mutex_) = stamp_;
  absl::flat_hash_map<std::tuple<MapId, int32_t, int32_t>, int64_t> changed_
      ABSL_GUARDED_BY(mutex_);
  std::deque<std::pair<int64_t, TileAddress>> latest_ ABSL_GUARDED_BY(mutex_);  // With stamps.
  int64_t latest_since_ ABSL_GUARDED_BY(mutex_) = stamp_;
  std::map<std::pair<MapId, std::string>, Sighting> sources_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_ACTIVITY_H_
