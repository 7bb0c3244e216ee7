// How much of the log is kept, and so which batches can still be revised.
#ifndef RVSM_SERVER_TABLES_RETENTION_H_
#define RVSM_SERVER_TABLES_RETENTION_H_

#include <cstdint>
#include <vector>

#include <optional>
#include "absl/time/time.h"
#include "core/mutex_lock.h"
#include "server/store/records.pb.h"

namespace rvsm {

// A batch leaves the log when either is exceeded.
struct RetentionPolicy {
  uint64_t bytes = uint64_t{16} << 30;  // Of batches and the tile images that go with them.
  absl::Duration period = absl::Hours(24);
};

// The log is cut into segments at checkpoints, and trimmed a segment at a time. Thread-safe.
class Retention {
 public:
  using Segments = std::vector<store::Segment>;

  // What a checkpoint adds.
  struct Progress {
    uint64_t log_end = 0;
    bool grew = false;  // Whether the log has, since the last checkpoint.
    uint64_t baseline_bytes = 0;
    absl::Time now;
    uint64_t needed_from = UINT64_MAX;  // A segment that starts here or later must stay.
  };

  // Trimming then takes about this fraction of the log at a time.
  static constexpr int kLeastSegments = 16;

  explicit Retention(const RetentionPolicy& policy) : policy_(policy) {}

  // The segments as they are to be after the checkpoint.
  Segments Next(const Progress& progress) const;
  void Set(Segments segments);
  // For images that a revision wrote. No checkpoint may be under way.
  void GrowImages(uint64_t segment_start, int64_t bytes);

  // From the first call on the policy is not applied, since a cluster's log gives the segments: the
  // last is to start at `last_start`, and the batches before `settled` are to go.
  void Follow(uint64_t last_start, uint64_t settled);

  // The first position that can be revised.
  uint64_t revisable_from() const;
  // The first position still retained.
  uint64_t horizon() const;
  // Of each segment, in order. There is always one.
  std::vector<uint64_t> Starts() const;
  // A segment ends at the first checkpoint that finds it this large.
  uint64_t segment_bytes(int shard_count = 1) const;
  const RetentionPolicy& policy() const { return policy_; }

 private:
  const RetentionPolicy policy_;
  mutable absl::Mutex mutex_;
  Segments segments_ ABSL_GUARDED_BY(mutex_) = Segments(1);
  std::optional<uint64_t> led_start_ ABSL_GUARDED_BY(mutex_);
  uint64_t settled_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_RETENTION_H_
