// A Mapper's tiles.
#ifndef RVSM_CORE_MEMORY_TILES_H_
#define RVSM_CORE_MEMORY_TILES_H_

#include <chrono>
#include <mutex>
#include "absl/container/btree_map.h"
#include "absl/container/flat_hash_map.h"
#include "core/binning/merging.h"
#include "core/query/tiles.h"
#include "core/saved/saved_tiles.h"
#include "rvsm/mapper.h"

namespace rvsm {

// It may start from a map file, whose tiles are read as they are needed and are hidden by any that
// replace them. Threads may share it while none writes.
class MemoryTiles final : public Tiles {
 public:
  using Clock = std::chrono::steady_clock;

  // For tests and tools that look inside. It lasts as long as the mapper.
  static MemoryTiles& Of(const Mapper& mapper);

  absl::StatusOr<Model> ModelOf(const TileKey& tile) override;
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) override;
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override;
  // It keeps each surface until its tile changes.
  absl::StatusOr<std::shared_ptr<const ClassedSurface>> SurfaceOf(
      const TileKey& tile, const std::shared_ptr<const Submap>& submap,
      double tile_size_m) override;
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) override;
  absl::StatusOr<std::vector<TileKey>> WithEvidence(const TileRange& range) override;
  absl::StatusOr<TileRange> Extent() override;
  SharedZones zones() const override { return zones_; }

  void StartFrom(SavedTiles saved);
  bool queries_only() const { return saved_.queries_only; }
  void SetZones(SharedZones zones) { zones_ = std::move(zones); }

  void Replace(const TileKey& tile, SharedEvidence merged);
  void Outdate(const OutdatedTiles& tiles);
  void KeepOnly(const TileRange& range);
  // The pending tiles, by how long they have waited. Those without a submap have a head start.
  std::vector<TileKey> InOrderOfNeed() const;
  // Counts the calls of Outdate.
  uint64_t version() const { return version_; }
  // For a pending tile, from the evidence of that version. Null removes the tile's submap. The tile
  // stays pending only if it was outdated since.
  void Publish(TileKey tile, std::shared_ptr<const Submap> submap, uint64_t version);
  // All but the spec and the counts of batches and points.
  MapInfo Describe(double tile_size_m) const;

  absl::flat_hash_map<TileKey, SharedEvidence> evidence;
  absl::flat_hash_map<TileKey, std::shared_ptr<const Submap>> submaps;

 private:
  struct Waiting {
    Clock::time_point since, last_at;  // When it was first outdated, and last.
    uint64_t last_version;
  };

  void ForgetSurface(const TileKey& tile);
  SavedTiles::Entry* FindSaved(const TileKey& tile);
  absl::StatusOr<std::vector<TileKey>> List(const TileRange& range, bool only_with_points) const;
  TileBox BoundsOfPoints() const;

  SavedTiles saved_;  // Its entries lose what has been replaced.
  SharedZones zones_ = ZoneSet::None();
  absl::btree_map<TileKey, Waiting> pending_;  // For training.
  uint64_t version_ = 0;
  std::mutex surfaces_mutex_;  // Not Abseil's, which the core does not link.
  absl::flat_hash_map<TileKey, std::shared_ptr<const ClassedSurface>> surfaces_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MEMORY_TILES_H_
