#include "server/revisions/tile_replay.h"

#include "server/revisions/logged_batch.h"
#include "server/store/tile_list.h"
#include "server/tables/baselines.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

constexpr size_t kImageWriteBytes = 8 << 20;

size_t EvidenceBytes(const TileEvidence& tile) {
  return (tile.cells ? tile.cells->MemoryBytes() : 0) +
         (tile.sightings ? tile.sightings->MemoryBytes() : 0);
}

template <typename T>
void MergeInto(std::shared_ptr<const T>& sum, T added) {
  sum = std::make_shared<const T>(sum ? T::Merge(*sum, added) : std::move(added));
}

template <typename T>
bool Holds(const absl::StatusOr<std::shared_ptr<const T>>& old,
           const std::shared_ptr<const T>& wanted) {
  return old.ok() && (*old && wanted ? **old == *wanted : *old == wanted);
}

}  // namespace

void OutdateAround(TrainingQueue& queue, MapId map, std::span<const TileKey> tiles) {
  absl::flat_hash_set<TileKey> around;
  for (const TileKey& tile : tiles) {
    for (int i = 0; i < kNeighborhoodSize; ++i) around.insert(tile + NeighborOffset(i));
  }
  std::vector<TrainingQueue::Change> changes;
  for (const TileKey& tile : around)
    changes.push_back({{map, tile}, TrainingSchedule::kSignificant});
  queue.Mark(changes);
}

absl::StatusOr<size_t> TileReplay::Run() {
  RVSM_RETURN_IF_ERROR(LoadBase());
  for (uint64_t last_round = UINT64_MAX;;) {
    RVSM_RETURN_IF_ERROR(checkpointer_.MakeRoom());
    uint64_t end = 0;
    std::vector<uint64_t> starts;
    {
      // With no checkpoint under way, any new segment will start at `end` or later.
      const absl::MutexLock paused = checkpointer_.Pause();
      MutexLock gate(state_.gate);
      end = state_.log.end();
      starts = state_.retention.Starts();
      // Once the replay no longer gains on ingest, ingest has to wait.
      if (end == position_ || end - position_ > last_round / 4 * 3) {
        RVSM_RETURN_IF_ERROR(ReplayTo(end, starts));
        RVSM_RETURN_IF_ERROR(Install());
        for (const auto& [start, bytes] : image_growth_) state_.retention.GrowImages(start, bytes);
        return tiles_.size();
      }
    }
    last_round = end - position_;
    RVSM_RETURN_IF_ERROR(ReplayTo(end, starts));
  }
}

// A tile's evidence at the start of a segment is its first image from there on, or else what is
// stored. A checkpoint may move the one to the other at any time, so the stored form is read first.
absl::Status TileReplay::LoadBase() {
  size_t bytes = 0;
  for (const TileKey& tile : tiles_) {
    if (bytes > memory_bytes_ / 2) break;
    RVSM_ASSIGN_OR_RETURN(const store::TileBaseline stored,
                          StoredImage(*state_.store, {map_.id, tile}));
    RVSM_ASSIGN_OR_RETURN(entries_[tile].now, DecodeImage(stored));
    bytes += EvidenceBytes(entries_[tile].now);
  }
  tiles_ = tiles_.first(entries_.size());
  for (const uint64_t start : state_.retention.Starts()) {
    if (start < segment_) continue;
    RVSM_RETURN_IF_ERROR(ForEachImage(start, [](Entry& entry, std::string_view value) {
      if (std::exchange(entry.based, true)) return absl::OkStatus();
      RVSM_ASSIGN_OR_RETURN(const auto image, ParseRecord<store::TileBaseline>(value));
      RVSM_ASSIGN_OR_RETURN(entry.now, DecodeImage(image));
      return absl::OkStatus();
    }));
  }
  for (auto& [tile, entry] : entries_) entry.at_segment_start = entry.now;
  return absl::OkStatus();
}

absl::Status TileReplay::ForEachImage(
    uint64_t segment_start, const std::function<absl::Status(Entry&, std::string_view)>& visit) {
  RVSM_RETURN_IF_ERROR(check_());
  return state_.store->Scan(
      Table::kBaselines, BaselineKey(segment_start, {map_.id, tiles_.front()}),
      BaselineKey(segment_start, {map_.id, tiles_.back()}) + '\0',
      [&](std::string_view key, std::string_view value) {
        const std::optional<TileAddress> address = ParseBaselineKey(key);
        if (!address) return absl::DataLossError("the store holds a damaged tile image");
        const auto it = entries_.find(address->tile);
        return it == entries_.end() ? absl::OkStatus() : visit(it->second, value);
      });
}

absl::Status TileReplay::ReplayTo(uint64_t end, const std::vector<uint64_t>& segment_starts) {
  const auto apply = [this](uint64_t position, const store::Placement& placement) {
    return Apply(position, placement);
  };
  for (const uint64_t next : segment_starts) {
    if (next <= segment_) continue;
    RVSM_RETURN_IF_ERROR(state_.log.ForEachPlacement(position_, next, apply));
    RVSM_RETURN_IF_ERROR(ForEachImage(segment_, [](Entry& entry, std::string_view) {
      entry.needs_image = true;
      return absl::OkStatus();
    }));
    RVSM_RETURN_IF_ERROR(WriteImages());
    segment_ = position_ = next;
  }
  return state_.log.ForEachPlacement(std::exchange(position_, end), end, apply);
}

absl::Status TileReplay::Apply(uint64_t position, const store::Placement& placement) {
  const auto wanted = [this](const TileKey& tile) { return entries_.contains(tile); };
  if (placement.map() != map_.id || std::ranges::none_of(UnpackTiles(placement.tiles()), wanted))
    return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(check_());
  RVSM_ASSIGN_OR_RETURN(const v1::Batch message, state_.log.Read(position));
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(placement.map_from_sensor()));
  RVSM_ASSIGN_OR_RETURN(BatchEvidence batch, BinLoggedBatch(map_, state_.held, message, pose));
  for (TileDelta& delta : batch.tiles) {
    const auto it = entries_.find(delta.key);
    if (it == entries_.end()) continue;
    Entry& entry = it->second;
    if (!delta.cells.records.empty()) MergeInto(entry.now.cells, std::move(delta.cells));
    MergeInto(entry.now.sightings, Sightings(batch.time_ns, delta.hit, delta.passed));
    entry.needs_image = true;
  }
  FitInMemory();
  return absl::OkStatus();
}

void TileReplay::FitInMemory() {
  size_t bytes = 0;
  for (const auto& [tile, entry] : entries_)
    bytes +=
        EvidenceBytes(entry.now) + (entry.needs_image ? EvidenceBytes(entry.at_segment_start) : 0);
  if (bytes <= memory_bytes_) return;
  const size_t kept = (tiles_.size() + 1) / 2;
  for (const TileKey& tile : tiles_.subspan(kept)) entries_.erase(tile);
  tiles_ = tiles_.first(kept);
}

// Later revisions start from these, so they too must be as if the batches had been sent right.
absl::Status TileReplay::WriteImages() {
  Store::Writes writes(*state_.store);
  for (auto& [tile, entry] : entries_) {
    if (!std::exchange(entry.needs_image, false)) continue;
    const std::string key = BaselineKey(segment_, {map_.id, tile});
    const std::string image = EncodeImage(entry.at_segment_start).SerializeAsString();
    const auto old = state_.store->Get(Table::kBaselines, key);
    image_growth_[segment_] +=
        std::ssize(image) - (old.ok() && *old ? std::ssize(**old) : -std::ssize(key));
    writes.Put(Table::kBaselines, key, image);
    entry.at_segment_start = entry.now;
    if (writes.bytes() > kImageWriteBytes)
      RVSM_RETURN_IF_ERROR(state_.store->Write(writes, Durability::kSurvivesCrash));
  }
  return state_.store->Write(writes, Durability::kSurvivesCrash);
}

absl::Status TileReplay::Install() {
  if (map_.deleted) return absl::OkStatus();
  // A tile without an image would be given its unrevised evidence for one by the next checkpoint.
  for (auto& [tile, entry] : entries_) entry.needs_image = true;
  RVSM_RETURN_IF_ERROR(WriteImages());
  std::vector<TileKey> changed;
  std::vector<TileKey> outdated;
  TileBox bounds;
  for (const auto& [tile, entry] : entries_) {
    const TileAddress address{map_.id, tile};
    const auto old_cells = state_.cells.Get(address);
    if (Holds(old_cells, entry.now.cells) &&
        Holds(state_.sightings.Get(address), entry.now.sightings))
      continue;
    state_.cells.Put(address, entry.now.cells);
    state_.sightings.Put(address, entry.now.sightings);
    changed.push_back(tile);
    if (!entry.now.cells && Holds(old_cells, entry.now.cells)) continue;
    (entry.now.cells ? bounds : emptied_).extend(BoxOf(tile));
    outdated.push_back(tile);
  }
  OutdateAround(state_.queue, map_.id, outdated);
  state_.changes.Publish(map_.id, changed);
  MutexLock lock(map_.totals_mutex);
  map_.ExtendBounds(bounds);
  return absl::OkStatus();
}

}  // namespace rvsm
