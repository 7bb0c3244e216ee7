// The batches that a Mapper has had, so that one that is added again counts once.
#ifndef RVSM_CORE_MEMORY_RECEIPTS_H_
#define RVSM_CORE_MEMORY_RECEIPTS_H_

#include <string>
#include <utility>
#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "rvsm/revisions.h"

namespace rvsm {

// Not thread-safe.
class MemoryReceipts {
 public:
  // Notes a batch with these points. False if it is a duplicate, and an error if another batch has
  // used its id.
  absl::StatusOr<bool> Add(const Batch& batch, const PointCounts& points);
  // Counts batches whose ids are not known.
  void Count(uint64_t batches, const PointCounts& points) {
    batches_ += batches, points_ += points;
  }
  // The counts stay.
  void ForgetIds() { digests_.clear(), parts_.clear(); }

  const std::vector<BatchInfo>& parts() const { return parts_; }  // Of map files.
  uint64_t batches() const { return batches_; }
  const PointCounts& points() const { return points_; }

 private:
  absl::flat_hash_map<std::pair<std::string, uint64_t>, size_t> digests_;  // By source and id.
  std::vector<BatchInfo> parts_;
  uint64_t batches_ = 0;
  PointCounts points_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MEMORY_RECEIPTS_H_
