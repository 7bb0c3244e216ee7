#include "core/memory_tiles.h"

#include <algorithm>
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr size_t kMostSavedSurfaces = 4096;

double SecondsSince(MemoryTiles::Clock::time_point start) {
  return std::chrono::duration<double>(MemoryTiles::Clock::now() - start).count();
}

}  // namespace

absl::StatusOr<Tiles::Model> MemoryTiles::ModelOf(const TileKey& tile) {
  Model model;
  if (const auto it = submaps.find(tile); it != submaps.end()) {
    model.submap = it->second;
  } else if (const auto* saved = FindSaved(tile); saved != nullptr && saved->submap_bytes > 0) {
    RVSM_ASSIGN_OR_RETURN(model.submap, saved_.submaps(tile));
  }
  if (const auto it = pending_.find(tile); it != pending_.end())
    model.waited_s = SecondsSince(it->second.since);
  return model;
}

absl::StatusOr<SharedEvidence> MemoryTiles::EvidenceOf(const TileKey& tile) {
  const auto it = evidence.find(tile);
  if (it != evidence.end()) return it->second;
  const SavedTiles::Entry* saved = FindSaved(tile);
  return saved != nullptr && saved->has_evidence ? saved_.evidence(tile) : nullptr;
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> MemoryTiles::GridOf(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(const SharedEvidence found, EvidenceOf(tile));
  return OccupancyOf(found);
}

absl::StatusOr<std::shared_ptr<const ClassedSurface>> MemoryTiles::SurfaceOf(
    const TileKey& tile, const std::shared_ptr<const Submap>& submap, double tile_size_m) {
  {
    const std::lock_guard lock(surfaces_mutex_);
    if (const auto it = surfaces_.find(tile); it != surfaces_.end()) return it->second;
  }
  RVSM_ASSIGN_OR_RETURN(auto surface, Tiles::SurfaceOf(tile, submap, tile_size_m));
  const std::lock_guard lock(surfaces_mutex_);
  // Those of a file are as many as the file is large.
  if (surfaces_.size() > evidence.size() + kMostSavedSurfaces) surfaces_.clear();
  if (surface) surfaces_[tile] = surface;
  return surface;
}

void MemoryTiles::ForgetSurface(const TileKey& tile) {
  const std::lock_guard lock(surfaces_mutex_);
  surfaces_.erase(tile);
}

SavedTiles::Entry* MemoryTiles::FindSaved(const TileKey& tile) {
  const auto it = std::ranges::lower_bound(saved_.entries, tile, {}, &SavedTiles::Entry::tile);
  return it != saved_.entries.end() && it->tile == tile ? &*it : nullptr;
}

void MemoryTiles::StartFrom(SavedTiles saved) {
  saved_ = std::move(saved);
  zones_ = saved_.zones;
  OutdatedTiles outdated;
  for (const SavedTiles::Entry& entry : saved_.entries) {
    if (entry.pending) outdated[entry.tile] = kSignificantChange;
  }
  Outdate(outdated);
}

absl::StatusOr<std::vector<TileKey>> MemoryTiles::WithPoints(const TileRange& range) {
  return List(range, /*only_with_points=*/true);
}

absl::StatusOr<std::vector<TileKey>> MemoryTiles::WithEvidence(const TileRange& range) {
  return List(range, /*only_with_points=*/false);
}

absl::StatusOr<std::vector<TileKey>> MemoryTiles::List(const TileRange& range,
                                                       bool only_with_points) const {
  std::vector<TileKey> tiles;
  for (const auto& [tile, found] : evidence) {
    if ((!only_with_points || found->has_points()) && range.Contains(tile)) tiles.push_back(tile);
  }
  for (const SavedTiles::Entry& entry : saved_.entries) {
    if ((only_with_points ? entry.has_points : entry.has_evidence) && range.Contains(entry.tile))
      tiles.push_back(entry.tile);
  }
  RVSM_RETURN_IF_ERROR(CheckSurfaceTiles(tiles.size()));
  std::ranges::sort(tiles);
  return tiles;
}

TileBox MemoryTiles::BoundsOfPoints() const {
  TileBox box;
  for (const auto& [tile, its] : evidence) {
    if (its && its->has_points()) box.extend(BoxOf(tile));
  }
  for (const SavedTiles::Entry& entry : saved_.entries) {
    if (entry.has_points) box.extend(BoxOf(entry.tile));
  }
  return box;
}

absl::StatusOr<TileRange> MemoryTiles::Extent() { return RangeOf(BoundsOfPoints()); }

void MemoryTiles::Replace(const TileKey& tile, SharedEvidence merged) {
  evidence[tile] = std::move(merged);
  if (SavedTiles::Entry* saved = FindSaved(tile)) saved->has_evidence = saved->has_points = false;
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
  std::erase_if(saved_.entries,
                [&range](const auto& entry) { return !range.Contains(entry.tile); });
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
  if (SavedTiles::Entry* saved = FindSaved(tile))
    saved->submap_bytes = saved->relevance_vectors = 0;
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
  for (const SavedTiles::Entry& entry : saved_.entries) {
    info.tiles += entry.submap_bytes > 0 ? 1 : 0;
    info.relevance_vectors += entry.relevance_vectors, info.model_bytes += entry.submap_bytes;
  }
  info.bounds = InMetres(BoundsOfPoints(), tile_size_m);
  return info;
}

}  // namespace rvsm
