#include "tests/support/memory_map.h"

#include "core/training/submap_trainer.h"

namespace rvsm {

void MemoryMap::Add(Batch batch) {
  batch.id = batches_++;
  Must(mapper_.Add(batch));
}

void MemoryMap::TrainAll(bool quantised) {
  MemoryTiles& tiles = MemoryTiles::Of(mapper_);
  OutdatedTiles all;
  for (const TileKey& tile : Must(tiles.WithPoints(kEverywhere))) NoteOutdatedAround(tile, all);
  tiles.submaps.clear();
  tiles.Outdate(all);
  if (quantised) return Train();
  SubmapTrainer trainer;
  for (const auto& [tile, importance] : all) {
    const std::optional<SubmapModel> model = trainer.Train(
        Must(NeighborhoodOf(tile, [&tiles](const TileKey& key) { return tiles.EvidenceOf(key); })));
    tiles.Publish(tile, model ? std::make_shared<const Submap>(*model) : nullptr, tiles.version());
  }
}

std::map<TileKey, TileEvidence> MemoryMap::tiles() const {
  std::map<TileKey, TileEvidence> sorted;
  for (const auto& [tile, evidence] : MemoryTiles::Of(mapper_).evidence) sorted[tile] = *evidence;
  return sorted;
}

std::map<TileKey, std::shared_ptr<const Submap>> MemoryMap::submaps() const {
  const auto& submaps = MemoryTiles::Of(mapper_).submaps;
  return {submaps.begin(), submaps.end()};
}

}  // namespace rvsm
