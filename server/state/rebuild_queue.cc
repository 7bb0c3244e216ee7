#include "server/state/rebuild_queue.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "server/store/read_record.h"
#include "server/store/tile_list.h"

namespace rvsm {

absl::Status RebuildQueue::Load() {
  const std::string prefix = kRebuildPrefix;
  return store_.Scan(Table::kMeta, prefix, prefix + LogKey(UINT64_MAX),
                     [&](std::string_view key, std::string_view value) {
                       RVSM_ASSIGN_OR_RETURN(const auto record, ParseRecord<store::Rebuild>(value));
                       const std::vector<TileKey> tiles = UnpackTiles(record.tiles());
                       next_number_ = ParseLogKey(key.substr(prefix.size()));
                       Insert({record.map(),
                               record.segment_start(),
                               {tiles.begin(), tiles.end()},
                               /*recovered=*/true});
                       return absl::OkStatus();
                     });
}

absl::Status RebuildQueue::Add(Job job, Store::Writes& writes) {
  store::Rebuild record;
  record.set_map(job.map);
  record.set_segment_start(job.segment_start);
  *record.mutable_tiles() = PackTiles(job.tiles);
  writes.Put(Table::kMeta, kRebuildPrefix + LogKey(next_number_), record.SerializeAsString());
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesPowerLoss));
  Insert(std::move(job));
  return absl::OkStatus();
}

void RebuildQueue::Insert(Job job) {
  MutexLock lock(mutex_);
  job.number = next_number_++;
  job.added = absl::Now();
  Backlog& backlog = backlogs_[job.map];
  // The new revision may take out the batch that the last attempt failed on.
  if (backlog.jobs.empty() || !backlog.failure.ok()) backlog.due = job.added;
  backlog.failure = absl::OkStatus();
  backlog.jobs.push_back(std::make_shared<const Job>(std::move(job)));
  empty_ = false;
  added_.Signal();
}

RebuildQueue::Jobs RebuildQueue::Take(absl::Duration timeout) {
  MutexLock lock(mutex_);
  const auto first =
      std::ranges::min_element(backlogs_, {}, [](const auto& entry) { return entry.second.due; });
  if (first != backlogs_.end() && (first->second.failure.ok() || first->second.due <= absl::Now()))
    return first->second.jobs;
  added_.WaitWithTimeout(&mutex_, timeout);
  return {};
}

absl::Status RebuildQueue::Finish(const Jobs& jobs, absl::Status outcome) {
  if (outcome.ok()) {
    // Done again after a power loss, a job could find its segment trimmed. But the checkpoint that
    // trims it comes after this write, and is synced.
    Store::Writes writes(store_);
    for (const auto& job : jobs) writes.Delete(Table::kMeta, kRebuildPrefix + LogKey(job->number));
    outcome = store_.Write(writes, Durability::kSurvivesCrash);
  }
  MutexLock lock(mutex_);
  Backlog& backlog = backlogs_[jobs.front()->map];
  backlog.due = absl::Now();
  if (outcome.ok()) {
    backlog.failure = outcome;
    backlog.jobs.erase(backlog.jobs.begin(), backlog.jobs.begin() + std::ssize(jobs));
    if (backlog.jobs.empty()) backlogs_.erase(jobs.front()->map);
    empty_ = backlogs_.empty();
  } else if (backlog.jobs.size() == jobs.size()) {
    backlog.failure = outcome;
    backlog.due += absl::Seconds(5);
  }
  return outcome;
}

absl::Status RebuildQueue::Wait(MapId map, const CancelCheck& check) {
  MutexLock lock(mutex_);
  const auto unfinished = [&, end = next_number_.load()]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    const auto it = backlogs_.find(map);
    return it != backlogs_.end() && it->second.jobs.front()->number < end ? &it->second : nullptr;
  };
  RVSM_RETURN_IF_ERROR(AwaitOrFail(
      mutex_, [&] { return unfinished() == nullptr || !unfinished()->failure.ok(); }, check));
  return unfinished() == nullptr
             ? absl::OkStatus()
             : Within(unfinished()->failure, "a revision is not in the map yet");
}

RebuildQueue::Jobs RebuildQueue::JobsOf(MapId map) const {
  MutexLock lock(mutex_);
  const auto it = backlogs_.find(map);
  return it == backlogs_.end() ? Jobs() : it->second.jobs;
}

std::optional<double> RebuildQueue::Staleness(const TileAddress& address) const {
  if (empty_) return std::nullopt;
  MutexLock lock(mutex_);
  const auto it = backlogs_.find(address.map);
  if (it == backlogs_.end()) return std::nullopt;
  for (const auto& job : it->second.jobs) {
    if (job->tiles.contains(address.tile)) return absl::ToDoubleSeconds(absl::Now() - job->added);
  }
  return std::nullopt;
}

uint64_t RebuildQueue::NeededFrom() const {
  MutexLock lock(mutex_);
  uint64_t first = UINT64_MAX;
  for (const auto& [map, backlog] : backlogs_) {
    for (const auto& job : backlog.jobs) first = std::min(first, job->segment_start);
  }
  return first;
}

}  // namespace rvsm
