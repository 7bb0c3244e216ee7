#include "server/cluster/log/follower.h"

#include "absl/time/clock.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

constexpr absl::Duration kProbeInterval = absl::Milliseconds(500), kNap = absl::Milliseconds(100);

}  // namespace

Follower::Follower(const Streams& log, EntryReader& entries, NatsLink::Subscription news,
                   size_t workers)
    : log_(log),
      entries_(entries),
      news_(std::move(news)),
      applied_(entries.applied()),
      claimed_(applied_),
      last_(applied_) {
  threads_.emplace_back([this] { Listen(stop_.get_token()); });
  threads_.emplace_back([this] { Probe(stop_.get_token()); });
  for (size_t i = 0; i < workers; ++i) threads_.emplace_back([this] { Work(stop_.get_token()); });
}

void Follower::Learn(uint64_t last) {
  if (last_ == applied_) progress_at_ = absl::Now();
  last_ = std::max(last_, last);
}

void Follower::PassSamples() {
  for (; !ahead_.empty() && ahead_.front().last <= applied_; ahead_.pop_front())
    current_at_ = ahead_.front().time;
}

void Follower::Listen(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const auto message = news_.Next(kNap);
    if (!message.ok()) absl::SleepFor(kNap);
    if (!message.ok() || !*message) continue;
    MutexLock lock(mutex_);
    Learn((*message)->sequence);
  }
}

// A NATS that was restored from a copy, or lost power without syncing, gives sequences out again.
absl::StatusOr<Streams::Extent> Follower::Examine(uint64_t applied, bool trusted,
                                                  const std::stop_token& stop) const {
  RVSM_ASSIGN_OR_RETURN(const Streams::Extent extent, log_.ReadExtent());
  if (extent.last < applied)
    return absl::UnavailableError(absl::StrCat("the log ends at entry ", extent.last,
                                               " and this node has ", applied,
                                               "; if that lasts, NATS has lost some"));
  if (!trusted) RVSM_RETURN_IF_ERROR(entries_.CheckLogIsSame(UntilStopped(stop)));
  return extent;
}

void Follower::Probe(const std::stop_token& stop) {
  for (absl::Time start = absl::Now(); !stop.stop_requested();) {
    uint64_t number = 0, applied = 0;
    bool trusted = false;
    {
      const auto wanted = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        return probes_wanted_ > last_good_probe_;
      };
      MutexLock lock(mutex_);
      if (!mutex_.AwaitWithTimeout(absl::Condition(&wanted), kNap) &&
          absl::Now() - start < kProbeInterval)
        continue;
      number = ++probes_started_;
      applied = applied_, trusted = trusted_;
    }
    start = absl::Now();
    const absl::StatusOr<Streams::Extent> extent = Examine(applied, trusted, stop);
    if (!extent.ok()) absl::SleepFor(kNap);
    MutexLock lock(mutex_);
    if (extent.ok() != probe_failure_.ok())
      LogEvent(extent.ok() ? "in touch with the log again" : "out of touch with the log",
               extent.status());
    probe_failure_ = extent.status();
    trusted_ = extent.ok();
    if (absl::IsAborted(extent.status()) || absl::IsFailedPrecondition(extent.status()))
      fatal_.Update(extent.status());
    if (!extent.ok()) continue;
    last_good_probe_ = number;
    Learn(extent->last);
    ahead_.push_back({extent->last, start});
    while (ahead_.front().time < start - kPatience) ahead_.pop_front();
    PassSamples();
  }
}

void Follower::Work(const std::stop_token& stop) {
  const CancelCheck check = UntilStopped(stop);
  for (;;) {
    uint64_t sequence = 0;
    {
      const auto unclaimed = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        return trusted_ && claimed_ < last_;
      };
      MutexLock lock(mutex_);
      if (!check().ok() || !AwaitOrFail(mutex_, unclaimed, check).ok()) return;
      sequence = ++claimed_;
    }
    for (absl::Status status; !(status = Take(sequence, check)).ok(); absl::SleepFor(2 * kNap)) {
      // Only the failure of the entry whose turn it is says anything about the node.
      if (!AwaitTurn(sequence, check).ok() || !check().ok()) return;
      const bool left_behind = (absl::IsOutOfRange(status) || absl::IsDataLoss(status)) &&
                               entries_.MarkLeftBehind().ok();
      MutexLock lock(mutex_);
      if (left_behind)
        return fatal_.Update(
            absl::AbortedError(absl::StrCat("this node needs a snapshot: ", status.message())));
      if (std::exchange(apply_failure_, status).code() != status.code())
        LogEvent("an entry of the log failed and will be tried again", status);
    }
  }
}

absl::Status Follower::AwaitTurn(uint64_t sequence, const CancelCheck& check) {
  const auto turn = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return applied_ + 1 == sequence; };
  MutexLock lock(mutex_);
  return AwaitOrFail(mutex_, turn, check);
}

absl::Status Follower::Take(uint64_t sequence, const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(EntryReader::Prepared prepared, entries_.Prepare(sequence, check));
  RVSM_RETURN_IF_ERROR(AwaitTurn(sequence, check));
  RVSM_RETURN_IF_ERROR(entries_.Apply(prepared, check));
  MutexLock lock(mutex_);
  applied_ = sequence;
  progress_at_ = absl::Now();
  apply_failure_ = absl::OkStatus();
  PassSamples();
  return absl::OkStatus();
}

absl::Status Follower::Behind() const {
  absl::Status cause = fatal_;
  cause.Update(probe_failure_);
  cause.Update(apply_failure_);
  return absl::UnavailableError(
      absl::StrCat("this node is behind the cluster's log",
                   cause.ok() ? absl::StrCat(" by ", last_ - applied_, " entries")
                              : absl::StrCat(": ", cause.message())));
}

absl::Status Follower::CheckCurrent() const {
  const bool linked = log_.link().CheckConnected().ok();
  MutexLock lock(mutex_);
  return linked && fatal_.ok() && absl::Now() - current_at_ < kPatience ? absl::OkStatus()
                                                                        : Behind();
}

absl::Status Follower::Sync(const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(CheckCurrent());
  uint64_t last = 0;
  for (uint64_t wanted = 0;;) {
    {
      MutexLock lock(mutex_);
      if (wanted == 0) wanted = probes_wanted_ = probes_started_ + 1;
      const auto probed = [&]()
                              ABSL_NO_THREAD_SAFETY_ANALYSIS { return last_good_probe_ >= wanted; };
      const bool done = mutex_.AwaitWithTimeout(absl::Condition(&probed), kNap);
      last = last_;
      if (done) break;
    }
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(CheckCurrent());
  }
  return Reach(last, check);
}

absl::Status Follower::Await(uint64_t sequence, absl::Duration patience, const CancelCheck& check) {
  const auto reached = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return applied_ >= sequence; };
  for (const absl::Time limit = absl::Now() + patience;;) {
    {
      MutexLock lock(mutex_);
      Learn(sequence);
      if (mutex_.AwaitWithTimeout(absl::Condition(&reached), std::min(kNap, patience)))
        return absl::OkStatus();
      if (absl::Now() >= limit) return absl::DeadlineExceededError(Behind().message());
    }
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(CheckCurrent());
  }
}

absl::Status Follower::Reach(uint64_t sequence, const CancelCheck& check) {
  absl::Status status = Await(sequence, kPatience, check);
  if (!absl::IsDeadlineExceeded(status)) return status;
  RVSM_RETURN_IF_ERROR(check());
  return absl::UnavailableError(status.message());
}

absl::Status Follower::CheckCanGoOn() const {
  MutexLock lock(mutex_);
  return fatal_;
}

bool Follower::stuck() const {
  MutexLock lock(mutex_);
  const absl::Duration limit = apply_failure_.ok() ? kPatience : absl::Seconds(2);
  return !fatal_.ok() || (last_ > applied_ && absl::Now() - progress_at_ > limit);
}

uint64_t Follower::applied() const {
  MutexLock lock(mutex_);
  return applied_;
}

uint64_t Follower::lag() const {
  MutexLock lock(mutex_);
  return last_ - applied_;
}

}  // namespace rvsm
