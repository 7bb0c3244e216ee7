#include "server/cluster/peers/replicas.h"

#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

// A node that needs longer than this to catch up is waited for only if no other will do.
constexpr absl::Duration kFirstPatience = absl::Milliseconds(300);
// Before a shard is called down, its nodes may have changed their NATS server, or have restarted.
constexpr absl::Duration kSecondLookDelay = absl::Milliseconds(500);

}  // namespace

cluster::PeerRequest RequestFor(cluster::PeerRequest::Kind kind, MapId map,
                                const TileRange& range) {
  cluster::PeerRequest request;
  request.set_kind(kind);
  request.set_map(map);
  request.set_tile_encoding(kNewestTileEncoding);
  for (const TileKey& corner : {range.low, range.high}) {
    for (const int32_t coordinate : {corner.x, corner.y, corner.z}) request.add_range(coordinate);
  }
  return request;
}

void Replicas::StartRound(uint64_t after) {
  after_ = after;
  members_.clear();
  standings_.clear();
}

Replicas::Standing Replicas::StandingOf(const Member& member) const {
  if (!member.state.serving()) return Standing::kFailed;
  const auto it = standings_.find(member.state.id());
  if (it != standings_.end()) return it->second;
  return member.answers() || member.state.id() == peers_.roster.id() ? Standing::kUntried
                                                                     : Standing::kSilent;
}

const Member* Replicas::Choose(int shard) {
  if (members_.empty()) members_ = peers_.roster.Members();
  std::string& chosen = chosen_[shard];
  // This node comes first, since it reads its own tiles itself.
  const auto rank = [&](const Member& member) {
    return std::tuple(member.shards[shard] ? StandingOf(member) : Standing::kFailed,
                      member.state.id() != peers_.roster.id(), member.state.id() != chosen);
  };
  const Member& best = *std::ranges::min_element(members_, {}, rank);
  if (std::get<Standing>(rank(best)) == Standing::kFailed) return nullptr;
  if (std::exchange(chosen, best.state.id()) != best.state.id()) moved_.set(shard);
  return &best;
}

absl::StatusOr<ShardSet> Replicas::AskSome(ShardSet shards, cluster::PeerRequest request,
                                           const CancelCheck& check, const Receive& receive,
                                           const Adjust& adjust) {
  ShardSet down;
  request.set_after(after_);
  while (shards.any()) {
    const Member* member = nullptr;
    ShardSet its;
    for (int shard = 0; shard < kMaxShards; ++shard) {
      if (!shards[shard]) continue;
      const Member* chosen = Choose(shard);
      if (chosen == nullptr) down.set(shard), shards.reset(shard);
      if (member == nullptr) member = chosen;
      if (chosen != nullptr && chosen == member) its.set(shard);
    }
    if (down.any() && !standings_.empty() && std::exchange(may_look_again_, false)) {
      absl::SleepFor(kSecondLookDelay);
      StartRound(after_);
      shards |= std::exchange(down, {});
      continue;
    }
    if (member == nullptr) break;
    const std::string& id = member->state.id();
    const bool patient = StandingOf(*member) == Standing::kBehind;
    request.set_patience_ms(absl::ToInt64Milliseconds(patient ? kPatience : kFirstPatience));
    request.set_shards(PackShards(its));
    if (adjust) adjust(id, request);
    std::vector<cluster::PeerReply> replies;
    absl::Status status = peers_.Call(id, request, check, [&](const cluster::PeerReply& reply) {
      replies.push_back(reply);
      return absl::OkStatus();
    });
    if (status.ok()) {
      RVSM_RETURN_IF_ERROR(receive(id, its, replies));
      shards &= ~its;
      may_look_again_ |= down.none();
      continue;
    }
    RVSM_RETURN_IF_ERROR(check());
    if (absl::IsInvalidArgument(status) || absl::IsNotFound(status)) return status;
    standings_[id] =
        absl::IsDeadlineExceeded(status) && !patient ? Standing::kBehind : Standing::kFailed;
    last_failure_ = absl::StrCat(" (node ", member->state.name(), ": ", status.message(), ")");
  }
  return down;
}

absl::Status Replicas::Ask(const ShardSet& shards, const cluster::PeerRequest& request,
                           const CancelCheck& check, const Receive& receive) {
  RVSM_ASSIGN_OR_RETURN(const ShardSet down, AskSome(shards, request, check, receive));
  return Down(down);
}

absl::Status Replicas::Down(const ShardSet& shards) const {
  if (shards.none()) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("every replica of shard",
                                             shards.count() > 1 ? "s " : " ", FormatShards(shards),
                                             " is down", last_failure_));
}

}  // namespace rvsm
