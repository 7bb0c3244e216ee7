#include "server/state/activity.h"

namespace rvsm {
namespace {

constexpr size_t kMostChangedColumns = 100'000, kMostLatestTiles = 50'000, kMostSources = 20'000;

}  // namespace

void Activity::NoteChanges(MapId map, std::span<const TileKey> tiles) {
  MutexLock lock(mutex_);
  if (changed_.size() > kMostChangedColumns) changed_.clear(), known_since_ = stamp_;
  ++stamp_;
  for (const TileKey& tile : tiles) {
    changed_[{map, Column::Of(tile).x, Column::Of(tile).y}] = stamp_;
    latest_.push_back({stamp_, {map, tile}});
  }
  for (; latest_.size() > kMostLatestTiles; latest_.pop_front())
    latest_since_ = latest_.front().first;
}

void Activity::Forget() {
  MutexLock lock(mutex_);
  known_since_ = latest_since_ = ++stamp_;
}

Activity::ChangedTiles Activity::TilesSince(MapId map, int64_t stamp) const {
  MutexLock lock(mutex_);
  if (stamp < latest_since_ || stamp > stamp_) return {stamp_};
  std::vector<TileKey> tiles;
  for (auto it = latest_.rbegin(); it != latest_.rend() && it->first > stamp; ++it) {
    if (it->second.map == map) tiles.push_back(it->second.tile);
  }
  return {stamp_, std::move(tiles)};
}

Activity::Changes Activity::ChangesSince(MapId map, int64_t stamp) const {
  MutexLock lock(mutex_);
  if (stamp < known_since_ || stamp > stamp_) return {stamp_};
  std::vector<Column> columns;
  for (const auto& [key, changed] : changed_) {
    const auto& [its_map, x, y] = key;
    if (its_map == map && changed > stamp) columns.push_back({x, y});
  }
  return {stamp_, std::move(columns)};
}

void Activity::NoteSource(MapId map, const std::string& source, const Eigen::Vector3d& position,
                          int64_t time_ns) {
  MutexLock lock(mutex_);
  if (sources_.size() > kMostSources) sources_.clear();
  Sighting& last = sources_.try_emplace({map, source}, Sighting{position, time_ns}).first->second;
  if (time_ns >= last.time_ns) last = {position, time_ns};
  last.heard = absl::Now();
}

std::vector<std::pair<std::string, Activity::Sighting>> Activity::Sources(MapId map) const {
  MutexLock lock(mutex_);
  std::vector<std::pair<std::string, Sighting>> sources;
  for (auto it = sources_.lower_bound({map, ""}); it != sources_.end() && it->first.first == map;
       ++it)
    sources.emplace_back(it->first.second, it->second);
  return sources;
}

}  // namespace rvsm
