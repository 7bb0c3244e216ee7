// A whole map in memory, made with the core alone: no disk, no network and no threads.
#ifndef RVSM_TESTS_SUPPORT_MEMORY_MAP_H_
#define RVSM_TESTS_SUPPORT_MEMORY_MAP_H_

#include <map>
#include <span>

#include "core/evidence/tile_evidence.h"
#include "core/query/map_reader.h"
#include "rvsm/batch.h"

namespace rvsm {

// Aborts on an error.
class MemoryMap {
 public:
  explicit MemoryMap(MapSpec spec) : spec_(std::move(spec)) {}

  void Add(const Batch& batch);
  // Trains every tile near evidence. Unless `quantised`, the submaps skip their stored form.
  void Train(bool quantised = true);

  MapReader Reader() const;
  TileSource<TileEvidence> evidence() const;
  Answers Query(std::span<const Eigen::Vector3d> points,
                const Fields& fields = {Detail::kUncertainty, true}) const;
  Answers At(double x, double y, double z) const { return Query({{Eigen::Vector3d(x, y, z)}}); }

  const std::map<TileKey, TileEvidence>& tiles() const { return tiles_; }
  const std::map<TileKey, std::shared_ptr<const Submap>>& submaps() const { return submaps_; }

 private:
  MapSpec spec_;
  std::map<TileKey, TileEvidence> tiles_;
  std::map<TileKey, std::shared_ptr<const Submap>> submaps_;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_MEMORY_MAP_H_
