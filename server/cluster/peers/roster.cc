#include "server/cluster/peers/roster.h"

#include "absl/time/clock.h"
#include "files/fingerprint.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

constexpr absl::Duration kBeat = absl::Milliseconds(200);
constexpr uint64_t kFirstRoundBeats = 4, kSilentBeats = 12, kForgottenBeats = 50;

}  // namespace

Roster::Roster(const Streams& log, NatsLink::Subscription heartbeats, const std::string& name)
    : log_(log), heartbeats_(std::move(heartbeats)), id_(log.link().UniqueName()) {
  own_.set_id(id_);
  own_.set_name(name);
  own_.set_copying(true);
  own_.set_tile_encoding(kNewestTileEncoding);
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

Roster::~Roster() {
  Update([](cluster::Heartbeat& state) { state.set_leaving(true); });
}

void Roster::Update(const std::function<void(cluster::Heartbeat&)>& change) {
  {
    MutexLock lock(mutex_);
    const std::string before = own_.SerializeAsString();
    change(own_);
    if (own_.SerializeAsString() == before) return;
  }
  Announce();
  log_.link().Flush().IgnoreError();
}

void Roster::Announce() {
  MutexLock in_order(announce_mutex_);
  std::string bytes;
  {
    MutexLock lock(mutex_);
    bytes = own_.SerializeAsString();
  }
  log_.link().Publish(log_.Subject("heartbeat"), bytes).IgnoreError();  // Another soon follows.
}

void Roster::Run(const std::stop_token& stop) {
  for (absl::Time due = absl::Now(); !stop.stop_requested();) {
    if (absl::Now() >= due) {
      Announce();
      due = absl::Now() + kBeat;
    }
    const auto message = heartbeats_.Next(due - absl::Now());
    if (!message.ok()) absl::SleepFor(due - absl::Now());
    if (message.ok() && *message) Receive((*message)->data);
  }
}

void Roster::Receive(const std::string& bytes) {
  cluster::Heartbeat state;
  if (!state.ParseFromString(bytes)) return;
  MutexLock lock(mutex_);
  if (state.id() == id_) {
    ++beats_;
    std::erase_if(others_, [beats = beats_](const auto& other) {
      return beats - other.second.at_beat > kForgottenBeats;
    });
  } else if (state.leaving()) {
    others_.erase(state.id());
  } else {
    others_[state.id()] = {state, beats_};
  }
}

absl::Status Roster::AwaitFirstRound(const CancelCheck& check) {
  const auto heard = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return beats_ >= kFirstRoundBeats; };
  MutexLock lock(mutex_);
  return AwaitOrFail(mutex_, heard, check);
}

std::vector<Member> Roster::Members() const {
  MutexLock lock(mutex_);
  std::vector<Member> members = {{own_, UnpackShards(own_.shards())}};
  for (const auto& [id, other] : others_)
    members.push_back(
        {other.state, UnpackShards(other.state.shards()), beats_ - other.at_beat <= kSilentBeats});
  std::ranges::sort(members.begin() + 1, members.end(), {},
                    [seed = Fingerprint(id_)](const Member& member) {
                      return Fingerprint(member.state.id(), seed);
                    });
  return members;
}

std::vector<int> Roster::CountReplicas() const {
  std::vector<int> replicas(log_.sharding().shard_count);
  for (const Member& member : Members()) {
    for (size_t shard = 0; shard < replicas.size(); ++shard)
      replicas[shard] += member.answers() && member.shards[shard] ? 1 : 0;
  }
  return replicas;
}

}  // namespace rvsm
