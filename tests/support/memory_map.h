// A Mapper for tests: it aborts on an error, shows its tiles, and takes a batch under any id.
#ifndef RVSM_TESTS_SUPPORT_MEMORY_MAP_H_
#define RVSM_TESTS_SUPPORT_MEMORY_MAP_H_

#include <map>
#include "core/memory_tiles.h"
#include "core/query/map_reader.h"
#include "rvsm/mapper.h"
#include "tests/support/must.h"

namespace rvsm {

class MemoryMap {
 public:
  explicit MemoryMap(const MapSpec& spec) : spec_(spec), mapper_(Must(Mapper::Create(spec))) {}

  void Add(Batch batch);
  void Train() { Must(mapper_.Train()); }
  // Trains every tile near points, outdated or not. Unless `quantised`, the submaps skip their
  // stored form.
  void TrainAll(bool quantised = true);

  MapReader Reader() const { return {spec_, MemoryTiles::Of(mapper_)}; }
  Answers Query(std::span<const Eigen::Vector3d> points,
                const Fields& fields = {Detail::kUncertainty, true}) const {
    return Must(mapper_.Query(points, fields));
  }
  Answers At(double x, double y, double z) const { return Query({{Eigen::Vector3d(x, y, z)}}); }

  // Copies, in order of key.
  std::map<TileKey, TileEvidence> tiles() const;
  std::map<TileKey, std::shared_ptr<const Submap>> submaps() const;

 private:
  MapSpec spec_;
  Mapper mapper_;
  uint64_t batches_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_MEMORY_MAP_H_
