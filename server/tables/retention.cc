#include "server/tables/retention.h"

#include <algorithm>

namespace rvsm {
namespace {

// A revision replays from the start of its segment, so segments stay short in a large log.
constexpr uint64_t kMaxSegmentBytes = uint64_t{128} << 20;

}  // namespace

Retention::Segments Retention::Next(const Progress& progress) const {
  MutexLock lock(mutex_);
  Segments next = segments_;
  const auto age = [&](int64_t unix_s) { return progress.now - absl::FromUnixSeconds(unix_s); };
  store::Segment& last = next.back();
  last.set_baseline_bytes(last.baseline_bytes() + progress.baseline_bytes);
  if (progress.grew) last.set_last_saved_s(absl::ToUnixSeconds(progress.now) + 1);
  if (last.first_saved_s() == 0) last.set_first_saved_s(last.last_saved_s());
  const uint64_t logged = progress.log_end - last.start();
  const bool complete = led_start_
                            ? led_start_ == progress.log_end
                            : logged + last.baseline_bytes() >= segment_bytes() ||
                                  age(last.first_saved_s()) >= policy_.period / kLeastSegments;
  if (logged > 0 && complete) next.emplace_back().set_start(progress.log_end);

  uint64_t baseline_bytes = 0;
  for (const store::Segment& segment : next) baseline_bytes += segment.baseline_bytes();
  auto first = next.begin();
  for (; first + 1 != next.end() && first->start() < progress.needed_from; ++first) {
    const bool too_large = progress.log_end - first->start() + baseline_bytes > policy_.bytes;
    if (led_start_ ? first->start() >= settled_
                   : !too_large && age(first->last_saved_s()) < policy_.period)
      break;
    baseline_bytes -= first->baseline_bytes();
  }
  next.erase(next.begin(), first);
  return next;
}

void Retention::Set(Segments segments) {
  MutexLock lock(mutex_);
  if (!segments.empty()) segments_ = std::move(segments);
}

void Retention::GrowImages(uint64_t segment_start, int64_t bytes) {
  MutexLock lock(mutex_);
  const auto segment = std::ranges::find(segments_, segment_start, &store::Segment::start);
  if (segment != segments_.end())
    segment->set_baseline_bytes(
        std::max<int64_t>(static_cast<int64_t>(segment->baseline_bytes()) + bytes, 0));
}

void Retention::Follow(uint64_t last_start, uint64_t settled) {
  MutexLock lock(mutex_);
  led_start_ = last_start;
  settled_ = settled;
}

uint64_t Retention::revisable_from() const {
  MutexLock lock(mutex_);
  return std::max(segments_.front().start(), settled_);
}

uint64_t Retention::horizon() const {
  MutexLock lock(mutex_);
  return segments_.front().start();
}

std::vector<uint64_t> Retention::Starts() const {
  MutexLock lock(mutex_);
  std::vector<uint64_t> starts;
  for (const store::Segment& segment : segments_) starts.push_back(segment.start());
  return starts;
}

uint64_t Retention::segment_bytes(int shard_count) const {
  return std::min(policy_.bytes / kLeastSegments, shard_count * kMaxSegmentBytes);
}

}  // namespace rvsm
