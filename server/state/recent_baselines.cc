#include "server/state/recent_baselines.h"

#include <algorithm>

namespace rvsm {
namespace {

// A stretch ends once any source has sent this many batches in it.
constexpr int kBatchesPerStretch = 8;
constexpr int kStretchesPerMap = 8;

size_t KeptBytesOf(const SharedEvidence& evidence) {
  return 48 + (evidence ? evidence->MemoryBytes() : 0);
}

}  // namespace

RecentBaselines::Stretch* RecentBaselines::Latest(MapId map) {
  auto it = stretches_.lower_bound({map + 1, 0});
  return it == stretches_.begin() || (--it)->first.first != map ? nullptr : &it->second;
}

void RecentBaselines::NoteBatch(MapId map, uint64_t position, uint16_t source) {
  MutexLock lock(mutex_);
  if (Stretch* latest = Latest(map);
      latest != nullptr && ++latest->batches[source] <= kBatchesPerStretch)
    return;
  const auto added = stretches_.try_emplace({map, position}).first;
  added->second.batches[source] = 1;
  const auto oldest = stretches_.lower_bound({map, 0});
  if (std::distance(oldest, added) >= kStretchesPerMap) Drop(oldest);
}

void RecentBaselines::Keep(const TileAddress& address, const SharedEvidence& before) {
  MutexLock lock(mutex_);
  Stretch* latest = Latest(address.map);
  if (latest == nullptr || latest->before.contains(address.tile)) return;
  Put(*latest, address.tile, before);
  FitInMemory();
}

void RecentBaselines::Put(Stretch& stretch, const TileKey& tile, const SharedEvidence& evidence) {
  const auto [it, added] = stretch.before.try_emplace(tile);
  const size_t growth = KeptBytesOf(evidence) - (added ? 0 : KeptBytesOf(it->second));
  it->second = evidence;
  stretch.bytes += growth, bytes_ += growth;
}

void RecentBaselines::Drop(Stretches::iterator stretch) {
  bytes_ -= stretch->second.bytes;
  stretches_.erase(stretch);
}

void RecentBaselines::FitInMemory() {
  while (bytes_ > allowed_bytes_)
    Drop(
        std::ranges::min_element(stretches_, {}, [](const auto& one) { return one.first.second; }));
}

void RecentBaselines::SetShare(double share) {
  MutexLock lock(mutex_);
  allowed_bytes_ = static_cast<size_t>(share * static_cast<double>(most_bytes_));
  FitInMemory();
}

std::vector<uint64_t> RecentBaselines::Starts(MapId map) const {
  MutexLock lock(mutex_);
  std::vector<uint64_t> starts;
  for (auto it = stretches_.lower_bound({map, 0}); it != stretches_.end() && it->first.first == map;
       ++it)
    starts.push_back(it->first.second);
  return starts;
}

bool RecentBaselines::Rewind(MapId map, uint64_t start, Tiles& tiles) const {
  MutexLock lock(mutex_);
  const auto first = stretches_.find({map, start});
  if (first == stretches_.end()) return false;
  for (auto it = stretches_.lower_bound({map + 1, 0}); it != first;) {
    const Tiles& before = (--it)->second.before;
    for (auto& [tile, evidence] : tiles) {
      if (const auto kept = before.find(tile); kept != before.end()) evidence = kept->second;
    }
  }
  return true;
}

void RecentBaselines::Replace(MapId map, uint64_t start, const Tiles& tiles) {
  MutexLock lock(mutex_);
  const auto it = stretches_.find({map, start});
  if (it == stretches_.end()) return;
  for (const auto& [tile, evidence] : tiles) Put(it->second, tile, evidence);
  FitInMemory();
}

void RecentBaselines::ForgetBefore(MapId map, uint64_t position) {
  MutexLock lock(mutex_);
  const auto end = stretches_.lower_bound({map, position});
  for (auto it = stretches_.lower_bound({map, 0}); it != end;) Drop(it++);
}

}  // namespace rvsm
