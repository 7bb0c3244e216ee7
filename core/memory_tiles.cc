#include "core/memory_tiles.h"

#include <algorithm>
#include "core/status_macros.h"

namespace rvsm {
namespace {

double SecondsSince(MemoryTiles::Clock::time_point start) {
  return std::chrono::duration<double>(MemoryTiles::Clock::now() - start).count();
}

}  // namespace

absl::StatusOr<Tiles::Model> MemoryTiles::ModelOf(const TileKey& tile) {
  Model model;
  if (const auto it = submaps.find(tile); it != submaps.end()) model.submap = it->second;
  if (const auto it = pending_.find(tile); it != pending_.end())
    model.waited_s = SecondsSince(it->second.since);
  return model;
}

absl::StatusOr<SharedEvidence> MemoryTiles::EvidenceOf(const TileKey& tile) {
  const auto it = evidence.find(tile);
  return it == evidence.end() ? nullptr : it->second;
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> MemoryTiles::GridOf(const TileKey& tile) {
  return OccupancyOf(*EvidenceOf(tile));
}

absl::StatusOr<std::shared_ptr<const ClassedSurface>> MemoryTiles::SurfaceOf(
    const TileKey& tile, const std::shared_ptr<const Submap>& submap, double tile_size_m) {
  {
    const std::lock_guard lock(surfaces_mutex_);
    if (const auto it = surfaces_.find(tile); it != surfaces_.end()) return it->second;
  }
  RVSM_ASSIGN_OR_RETURN(auto surface, Tiles::SurfaceOf(tile, submap, tile_size_m));
  const std::lock_guard lock(surfaces_mutex_);
  if (surface) surfaces_[tile] = surface;
  return surface;
}

void MemoryTiles::ForgetSurface(const TileKey& tile) {
  const std::lock_guard lock(surfaces_mutex_);
  surfaces_.erase(tile);
}

absl::StatusOr<std::vector<TileKey>> MemoryTiles::WithPoints(const TileRange& range) {
  std::vector<TileKey> tiles;
  for (const auto& [tile, found] : evidence) {
    if (found->has_points() && range.Contains(tile)) tiles.push_back(tile);
  }
  RVSM_RETURN_IF_ERROR(CheckSurfaceTiles(tiles.size()));
  std::ranges::sort(tiles);
  return tiles;
}

absl::StatusOr<TileRange> MemoryTiles::Extent() {
  TileBox box;
  for (const auto& [tile, its] : evidence) {
    if (its && its->has_points()) box.extend(BoxOf(tile));
  }
  return RangeOf(box);
}

void MemoryTiles::Replace(const TileKey& tile, SharedEvidence merged) {
  evidence[tile] = std::move(merged);
  ForgetSurface(tile);
}

void MemoryTiles::Outdate(const OutdatedTiles& tiles) {
  const Clock::time_point now = Clock::now();
  ++version_;
  for (const auto& [tile, importance] : tiles) {
    Waiting& waiting = pending_.try_emplace(tile, Waiting{now}).first->second;
    waiting.last_at = now, waiting.last_version = version_;
  }
}

void MemoryTiles::KeepOnly(const TileRange& range) {
  const auto outside = [&range](const auto& entry) { return !range.Contains(entry.first); };
  absl::erase_if(evidence, outside);
  absl::erase_if(submaps, outside);
  absl::erase_if(pending_, outside);
  const std::lock_guard lock(surfaces_mutex_);
  absl::erase_if(surfaces_, outside);
}

std::vector<TileKey> MemoryTiles::InOrderOfNeed() const {
  constexpr std::chrono::seconds kHeadStart(2);
  std::vector<std::pair<Clock::time_point, TileKey>> waiting;
  for (const auto& [tile, its] : pending_)
    waiting.emplace_back(submaps.contains(tile) ? its.since : its.since - kHeadStart, tile);
  std::ranges::sort(waiting);
  std::vector<TileKey> tiles;
  for (const auto& [since, tile] : waiting) tiles.push_back(tile);
  return tiles;
}

void MemoryTiles::Publish(TileKey tile, std::shared_ptr<const Submap> submap, uint64_t version) {
  const auto waiting = pending_.find(tile);
  if (waiting == pending_.end()) return;  // It was not kept.
  if (waiting->second.last_version > version) {
    waiting->second.since = waiting->second.last_at;
  } else {
    pending_.erase(waiting);
  }
  ForgetSurface(tile);
  if (submap) {
    submaps[tile] = std::move(submap);
  } else {
    submaps.erase(tile);
  }
}

MapInfo MemoryTiles::Describe(double tile_size_m) const {
  MapInfo info{.tiles = submaps.size(), .pending_tiles = static_cast<uint64_t>(pending_.size())};
  for (const auto& [tile, its] : pending_)
    info.staleness_s = std::max(info.staleness_s, SecondsSince(its.since));
  for (const auto& [tile, submap] : submaps) {
    info.relevance_vectors += submap->terms().size();
    info.model_bytes += submap->encoded().size();
  }
  TileBox bounds;
  for (const auto& [tile, found] : evidence) {
    if (found->has_points()) bounds.extend(BoxOf(tile));
  }
  info.bounds = InMetres(bounds, tile_size_m);
  return info;
}

}  // namespace rvsm
