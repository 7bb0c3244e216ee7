#include "server/rpc/read_ahead.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "wire/lanes.h"

namespace rvsm {

// Even a lane that is not being read has a thread and a window, for which 64 KiB is allowed.
ReadAhead::ReadAhead(size_t bytes, int max_lanes)
    : bytes_(bytes), max_lanes_(static_cast<int>(std::min<size_t>(max_lanes, bytes >> 16))) {}

// The next batch's size is only a guess, so few calls get room, and lanes keep most of it.
ReadAhead::Room::Room(ReadAhead& shared, size_t batch_bytes)
    : shared_(shared), bytes_(std::max(batch_bytes, Sender().batch_bytes)) {
  MutexLock lock(shared_.mutex_);
  if (shared_.early_bytes_ + bytes_ > shared_.bytes_ / 4) bytes_ = 0;
  shared_.early_bytes_ += bytes_;
}

ReadAhead::Room::~Room() {
  MutexLock lock(shared_.mutex_);
  shared_.early_bytes_ -= bytes_;
}

ReadAhead::Lane::~Lane() {
  if (sender_ == nullptr) return;
  MutexLock lock(shared_.mutex_);
  sender_->end = std::min(sender_->end, sender_->arrived < sender_->lanes ? 0 : batch_);
  if (--sender_->open > 0) return;
  shared_.lanes_ -= sender_->lanes;
  shared_.senders_.erase(key_);
}

absl::StatusOr<bool> ReadAhead::Lane::Join(std::string_view header, const CancelCheck& check) {
  const std::vector<std::string> parts = absl::StrSplit(std::string(header), ',');
  int lanes = 0;
  if (parts.size() != 3 || !absl::SimpleAtoi(parts[0], &key_) ||
      !absl::SimpleAtoi(parts[1], &batch_) || !absl::SimpleAtoi(parts[2], &lanes) || lanes < 1 ||
      lanes > kMaxLanes || std::cmp_greater_equal(batch_, lanes))
    return false;
  MutexLock lock(shared_.mutex_);
  if (!shared_.senders_.contains(key_)) {
    if (shared_.lanes_ + lanes > shared_.max_lanes_) return false;
    shared_.lanes_ += shared_.senders_[key_].lanes = lanes;
  }
  Sender& sender = shared_.senders_[key_];
  if (sender.arrived == sender.lanes) return false;
  sender_ = &sender;
  ++sender.arrived, ++sender.open;
  // A proxy may have taken the others to another node.
  const absl::Time give_up = absl::Now() + absl::Seconds(5);
  return Await([&sender] { return sender.arrived == sender.lanes; },
               [&] { return absl::Now() < give_up ? check() : absl::CancelledError(); });
}

absl::StatusOr<bool> ReadAhead::Lane::AwaitTurn(ByteStream& stream, const CancelCheck& check) {
  const auto has_turn = [this] { return sender_->turn == batch_; };
  const auto fits = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return (batch_ - sender_->turn) * sender_->batch_bytes <=
           shared_.bytes_ / shared_.senders_.size();
  };
  {
    MutexLock lock(shared_.mutex_);
    RVSM_ASSIGN_OR_RETURN(const bool go_on, Await(fits, check));
    if (!go_on || has_turn()) return go_on;
  }
  if (!stream.ReadEarly()) return false;
  MutexLock lock(shared_.mutex_);
  const size_t bytes = sender_->batch_bytes = stream.last_read_bytes();
  if (has_turn()) return true;
  // Its size was only a guess until now.
  if (shared_.early_bytes_ + bytes > 2 * shared_.bytes_) return false;
  shared_.early_bytes_ += bytes;
  absl::StatusOr<bool> turn = Await(has_turn, check);
  shared_.early_bytes_ -= bytes;
  return turn;
}

void ReadAhead::Lane::PassTurn(size_t batch_bytes) {
  MutexLock lock(shared_.mutex_);
  sender_->batch_bytes = batch_bytes;
  ++sender_->turn;
  batch_ += sender_->lanes;
}

absl::StatusOr<bool> ReadAhead::Lane::Await(const std::function<bool()>& ready,
                                            const CancelCheck& check) {
  const auto in_vain = [this] { return batch_ >= sender_->end; };
  absl::Status status = AwaitOrFail(
      shared_.mutex_, [&] { return in_vain() || ready(); }, check);
  // A sender closes its lanes by cancelling them.
  if (!status.ok() && !absl::IsCancelled(status)) return status;
  return status.ok() && !in_vain();
}

}  // namespace rvsm
