#include "server/tables/retention.h"

namespace rvsm {

Segments Retention::Next(Segments segments, const Progress& progress) const {
  store::Segment& last = segments.back();
  last.set_baseline_bytes(last.baseline_bytes() + progress.baseline_bytes);
  if (progress.grew) last.set_last_saved_s(absl::ToUnixSeconds(progress.now) + 1);
  if (last.first_saved_s() == 0) last.set_first_saved_s(last.last_saved_s());
  if (progress.log_end > last.start() && Ends(last, progress))
    segments.emplace_back().set_start(progress.log_end);

  uint64_t baseline_bytes = 0;
  for (const store::Segment& segment : segments) baseline_bytes += segment.baseline_bytes();
  auto first = segments.begin();
  for (; first + 1 != segments.end() && first->start() < progress.needed_from; ++first) {
    if (Keeps(*first, progress.log_end - first->start() + baseline_bytes, progress.now)) break;
    baseline_bytes -= first->baseline_bytes();
  }
  segments.erase(segments.begin(), first);
  return segments;
}

// Segments end at checkpoints, so a small log needs frequent ones to stay within its size.
uint64_t SizeAndAgeRetention::checkpoint_interval() const {
  return policy_.segment_bytes() > 0 ? policy_.segment_bytes() : uint64_t{256} << 20;
}

bool SizeAndAgeRetention::Ends(const store::Segment& last, const Progress& progress) const {
  return progress.log_end - last.start() + last.baseline_bytes() >= policy_.segment_bytes() ||
         progress.now - absl::FromUnixSeconds(last.first_saved_s()) >= policy_.segment_period();
}

bool SizeAndAgeRetention::Keeps(const store::Segment& oldest, uint64_t bytes,
                                absl::Time now) const {
  return bytes <= policy_.bytes &&
         now - absl::FromUnixSeconds(oldest.last_saved_s()) < policy_.period;
}

}  // namespace rvsm
