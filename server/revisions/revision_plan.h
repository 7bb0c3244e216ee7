// Decides which batches a correction or a retraction changes, from their records alone.
#ifndef RVSM_SERVER_REVISIONS_REVISION_PLAN_H_
#define RVSM_SERVER_REVISIONS_REVISION_PLAN_H_

#include "rvsm/revisions.h"
#include "server/state/state.h"

namespace rvsm {

struct RevisionPlan {
  RevisionCounts counts;
  store::Revision revision;
};

// Batches before the position `horizon` are settled.
absl::StatusOr<RevisionPlan> PlanRevision(const State& state, const Map& map,
                                          const Correction& correction, uint64_t horizon,
                                          const CancelCheck& check);
absl::StatusOr<RevisionPlan> PlanRevision(const State& state, const Map& map,
                                          const Retraction& retraction, uint64_t horizon,
                                          const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_REVISION_PLAN_H_
