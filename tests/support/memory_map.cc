#include "tests/support/memory_map.h"

#include <set>

#include "core/binning/binning.h"
#include "core/submap/submap_codec.h"
#include "core/training/submap_trainer.h"
#include "tests/support/must.h"

namespace rvsm {

void MemoryMap::Add(const Batch& batch) {
  for (const TileDelta& delta : Must(BinBatch(spec_, LabelTable(spec_), batch)).tiles) {
    TileEvidence& tile = tiles_[delta.key];
    if (!delta.cells.records.empty()) {
      tile.cells =
          std::make_shared<Cells>(Cells::Merge(tile.cells ? *tile.cells : Cells(), delta.cells));
    }
    tile.sightings = std::make_shared<Sightings>(Sightings::Merge(
        tile.sightings ? *tile.sightings : Sightings(), {batch.time_ns, delta.hit, delta.passed}));
  }
}

void MemoryMap::Train(bool quantised) {
  std::set<TileKey> near;
  for (const auto& [key, tile] : tiles_) {
    for (int i = 0; tile.cells && i < kNeighborhoodSize; ++i) near.insert(key + NeighborOffset(i));
  }
  submaps_.clear();
  SubmapTrainer trainer;
  for (const TileKey& key : near) {
    Neighborhood neighborhood;
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      if (const auto it = tiles_.find(key + NeighborOffset(i)); it != tiles_.end())
        neighborhood[i] = it->second;
    }
    const std::optional<SubmapModel> model = trainer.Train(neighborhood);
    if (!model) continue;
    submaps_[key] = std::make_shared<Submap>(
        quantised ? Must(Submap::Decode(EncodeSubmap(*model), spec_.classes.size()))
                  : Submap(*model));
  }
}

MapReader MemoryMap::Reader() const {
  return {
      spec_,
      [this](const TileKey& key) { return submaps_.contains(key) ? submaps_.at(key) : nullptr; },
      [this](const TileKey& key) {
        return tiles_.contains(key)
                   ? std::make_shared<const OccupancyGrid>(tiles_.at(key).sightings->grid())
                   : nullptr;
      }};
}

TileSource<TileEvidence> MemoryMap::evidence() const {
  return [this](const TileKey& key) {
    return tiles_.contains(key) ? std::make_shared<const TileEvidence>(tiles_.at(key)) : nullptr;
  };
}

Answers MemoryMap::Query(std::span<const Eigen::Vector3d> points, const Fields& fields) const {
  Answers answers;
  Must(Reader().Query(points, fields, answers));
  return answers;
}

}  // namespace rvsm
