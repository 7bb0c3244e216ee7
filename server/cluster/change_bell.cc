#include "server/cluster/change_bell.h"

#include "absl/time/clock.h"

namespace rvsm {

ChangeBell::ChangeBell(const Peers& peers, Follower& follower)
    : peers_(peers),
      follower_(follower),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

std::optional<TrainingQueue::Backlog> ChangeBell::FreshBacklog(MapId map) const {
  MutexLock lock(mutex_);
  const auto it = heard_.find(map);
  if (it == heard_.end() || absl::Now() - it->second.asked_at > 2 * kChangePollInterval)
    return std::nullopt;
  return it->second.backlog;
}

void ChangeBell::Run(const std::stop_token& stop) {
  struct Asking {
    explicit Asking(const Peers& peers) : replicas(peers) {}
    Replicas replicas;
    ChangePoll poll;
  };
  std::map<MapId, Asking> asking;
  const CancelCheck check = UntilStopped(stop);
  for (; !stop.stop_requested(); absl::SleepFor(kChangePollInterval)) {
    const absl::Time start = absl::Now();
    const std::set<MapId> maps = feed_.WatchedMaps();
    std::erase_if(asking, [&maps](const auto& entry) { return !maps.contains(entry.first); });
    const absl::Status synced = maps.empty() ? absl::OkStatus() : follower_.Sync(check);
    std::map<MapId, Heard> heard;
    for (const MapId map : maps) {
      Asking& its = asking.try_emplace(map, peers_).first->second;
      its.replicas.StartRound(follower_.applied());
      const absl::StatusOr<ChangePoll::Changes> changes =
          synced.ok() ? its.poll.Next(its.replicas, peers_.log.sharding(), map, kEverywhere, check)
                      : synced;
      if (!changes.ok() || changes->unlisted.any()) feed_.WakeAll(map);
      if (!changes.ok()) continue;
      feed_.Publish(map, changes->tiles);
      heard[map] = {start, changes->backlog};
    }
    MutexLock lock(mutex_);
    heard_ = std::move(heard);
  }
}

}  // namespace rvsm
