#include "core/memory_receipts.h"

#include "absl/hash/hash.h"
#include "core/binning/batch_checks.h"

namespace rvsm {

absl::StatusOr<bool> MemoryReceipts::Add(const Batch& batch, const PointCounts& points) {
  auto digest = static_cast<size_t>(batch.time_ns);
  ForEachArray(batch, [&digest](std::string_view bytes) {
    digest = absl::Hash<std::pair<size_t, std::string_view>>()({digest, bytes});
  });
  const auto [earlier, added] = digests_.try_emplace({batch.source, batch.id}, digest);
  if (earlier->second != digest) return IdReused(batch);
  if (added) ++batches_, points_ += points;
  if (added && batch.part)
    parts_.push_back({batch.source, batch.id, batch.time_ns, BatchState::kSettled, points,
                      batch.map_from_sensor});
  return added;
}

}  // namespace rvsm
