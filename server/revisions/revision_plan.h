// Decides which batches a correction or a retraction changes, from their records alone.
#ifndef RVSM_SERVER_REVISIONS_REVISION_PLAN_H_
#define RVSM_SERVER_REVISIONS_REVISION_PLAN_H_

#include "rvsm/revisions.h"
#include "server/process/cancel_check.h"
#include "server/tables/batch_table.h"
#include "server/tables/map.h"
#include "server/tables/retention.h"

namespace rvsm {

struct RevisionPlan {
  RevisionCounts counts;
  store::Revision revision;
};

// The batches of one map, as things stand.
struct LoggedBatches {
  const BatchTable& table;
  MapId map = 0;
  uint64_t revisable_from = 0;  // Those before this position are settled.
  RetentionPolicy policy;       // For errors to name.
};

absl::StatusOr<RevisionPlan> PlanRevision(const LoggedBatches& batches,
                                          const Correction& correction, const CancelCheck& check);
absl::StatusOr<RevisionPlan> PlanRevision(const LoggedBatches& batches,
                                          const Retraction& retraction, const CancelCheck& check);

// Of all sources if `source` is empty.
absl::Status ListBatches(const LoggedBatches& batches, const std::string& source,
                         const TimeRange& times, const CancelCheck& check,
                         const std::function<absl::Status(const BatchInfo&)>& visit);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_REVISION_PLAN_H_
