#include "server/cluster/log/trimmer.h"

#include "absl/time/clock.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

// A batch that is on its way at a cut is sent again, which must have time to succeed.
constexpr int64_t kLeastCutIntervalS = 2;

}  // namespace

absl::Status Trimmer::Step(const CancelCheck& check) {
  log_.room().MeasureIfDue();
  std::vector<Member> members = roster_.Members();
  // One that is stuck will take a snapshot, and must not fill NATS meanwhile.
  std::erase_if(members,
                [](const Member& member) { return !member.heard || member.state.stuck(); });
  // One node is enough. If views differ and several act, only one's cut is taken.
  const auto first = std::ranges::min_element(members, {}, [](const Member& member) {
    return std::pair(!member.answers(), member.state.id());
  });
  if (first == members.end() || first->state.id() != roster_.id()) return absl::OkStatus();
  const store::Membership membership = entries_.membership();
  RVSM_RETURN_IF_ERROR(Purge(membership, members));
  return Cut(
      membership,
      std::ranges::none_of(members, [](const Member& member) { return member.state.copying(); }),
      MustSettleEarly(membership, members), check);
}

bool Trimmer::MustSettleEarly(const store::Membership& membership,
                              std::span<const Member> members) const {
  // The cuts begin with the settled one. If the log has nothing else, another cluster fills NATS.
  const bool only_cuts = entries_.applied() < std::max<uint64_t>(membership.settled(), 1) +
                                                  static_cast<uint64_t>(membership.cuts_size());
  return log_.room().NeedsTrimming() && !only_cuts && membership.settled() <= purged_ &&
         MayPurge(membership, members);
}

absl::Status Trimmer::Cut(const store::Membership& membership, bool may_settle, bool early,
                          const CancelCheck& check) const {
  const absl::Time now = absl::Now();
  const int64_t now_s = absl::ToUnixSeconds(now);
  if (!membership.cuts().empty() &&
      std::abs(now_s - membership.cuts().rbegin()->time_s()) < kLeastCutIntervalS)
    return absl::OkStatus();

  const EntryReader::OpenSegment open = entries_.open_segment();
  store::Entry entry;
  store::Cut& cut = *entry.mutable_cut();
  uint64_t retained = entries_.revisable_bytes(), freed = 0;
  // Going early takes a quarter of the batches, and at least one segment.
  const uint64_t most_bytes = early ? std::min(policy_.bytes, retained / 4 * 3) : policy_.bytes;
  for (const store::Cut& earlier : membership.cuts()) {
    if (!may_settle || earlier.sequence() <= membership.settled()) continue;
    if (retained - freed <= most_bytes && (!early || cut.settle() != 0) &&
        now - absl::FromUnixSeconds(earlier.time_s()) < policy_.period)
      break;
    cut.set_settle(earlier.sequence());
    freed += earlier.bytes();
  }
  const bool complete =
      open.bytes > 0 && (open.bytes >= policy_.segment_bytes(log_.sharding().shard_count) ||
                         now - open.since >= policy_.segment_period());
  // While nothing can be settled, cuts would pile up. An early one that settles nothing ends the
  // open segment, for the next to settle.
  if (!early && freed == 0 && (!complete || (!may_settle && retained > policy_.bytes)))
    return absl::OkStatus();
  cut.set_time_s(now_s);
  cut.set_bytes(open.bytes);
  RVSM_RETURN_IF_ERROR(log_.ReadFloors(cut));
  const absl::Status status = log_.Append(entry, membership.last_command(), check).status();
  if (status.ok() && early && cut.settle() != 0)
    LogWarning(
        "NATS is nearly full, so the oldest batches are settled early and can no longer be "
        "corrected; raise its max_file_store to twice --log-retention-mib, or lower that");
  return absl::IsAborted(status) ? absl::OkStatus() : status;
}

bool Trimmer::MayPurge(const store::Membership& membership, std::span<const Member> members) const {
  ShardSet safe;
  for (const Member& member : members) {
    if (member.state.copying() || member.state.settled() < membership.settled()) return false;
    if (member.state.serving()) safe |= member.shards;
  }
  // For a shard with no replica running, the log may be the only copy.
  return safe == log_.sharding().All();
}

absl::Status Trimmer::Purge(const store::Membership& membership, std::span<const Member> members) {
  if (membership.settled() <= purged_ || membership.cuts().empty() ||
      !MayPurge(membership, members))
    return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(log_.TrimTo(membership.cuts(0)));
  purged_ = membership.settled();
  log_.room().Measure().IgnoreError();  // Until that works, nothing is settled early.
  return absl::OkStatus();
}

}  // namespace rvsm
