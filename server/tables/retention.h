// How much of the log is kept, and so which batches can still be revised. The log is divided into
// segments at checkpoints, and trimmed a segment at a time.
#ifndef RVSM_SERVER_TABLES_RETENTION_H_
#define RVSM_SERVER_TABLES_RETENTION_H_

#include <algorithm>
#include <cstdint>
#include <vector>
#include "absl/time/time.h"
#include "server/store/records.pb.h"

namespace rvsm {

// A batch leaves the log when either is exceeded.
struct RetentionPolicy {
  // A segment ends once it is this large or this old. A revision replays from the start of its
  // segment, so segments stay short in a large log.
  uint64_t segment_bytes(int shard_count = 1) const {
    return std::min(bytes / 16, shard_count * (uint64_t{128} << 20));
  }
  absl::Duration segment_period() const { return period / 16; }

  uint64_t bytes = uint64_t{16} << 30;  // Of batches and the baselines that go with them.
  absl::Duration period = absl::Hours(24);
  // Receipts outlast their batches. Past this many, the oldest of the busiest sources are
  // forgotten.
  uint64_t receipts = 5'000'000;
};

// Oldest first. There is always one, and the last is still growing.
using Segments = std::vector<store::Segment>;

// The log's decisions on its segments. Thread-safe.
class Retention {
 public:
  // What a checkpoint adds.
  struct Progress {
    uint64_t log_end = 0;
    bool grew = false;  // Whether the log has, since the last checkpoint.
    uint64_t baseline_bytes = 0;
    absl::Time now;
    uint64_t needed_from = UINT64_MAX;  // A segment that starts here or later must stay.
  };

  virtual ~Retention() = default;

  // The segments as they are to be after the checkpoint.
  Segments Next(Segments segments, const Progress& progress) const;

  // The batches before this position can no longer be revised, even if they are still kept.
  virtual uint64_t settled() const { return 0; }
  // A checkpoint is due once the log has grown by this much.
  virtual uint64_t checkpoint_interval() const { return UINT64_MAX; }

 private:
  virtual bool Ends(const store::Segment& last, const Progress& progress) const = 0;
  // `bytes` are those of the log with this segment.
  virtual bool Keeps(const store::Segment& oldest, uint64_t bytes, absl::Time now) const = 0;
};

// That of a single server, which applies the policy itself.
class SizeAndAgeRetention final : public Retention {
 public:
  explicit SizeAndAgeRetention(const RetentionPolicy& policy) : policy_(policy) {}

  uint64_t checkpoint_interval() const override;

 private:
  bool Ends(const store::Segment& last, const Progress& progress) const override;
  bool Keeps(const store::Segment& oldest, uint64_t bytes, absl::Time now) const override;

  const RetentionPolicy policy_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_RETENTION_H_
