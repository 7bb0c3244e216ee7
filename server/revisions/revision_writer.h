// Records corrections and retractions, and lists the batches they can apply to.
#ifndef RVSM_SERVER_REVISIONS_REVISION_WRITER_H_
#define RVSM_SERVER_REVISIONS_REVISION_WRITER_H_

#include "rvsm/revisions.h"
#include "server/revisions/revision_plan.h"
#include "server/state/checkpointer.h"

namespace rvsm {

// A revision that succeeds is durable, and the Rebuilder brings it into the evidence. One that
// fails changes nothing. Thread-safe.
class Reviser {
 public:
  Reviser(State& state, Checkpointer& checkpointer) : state_(state), checkpointer_(checkpointer) {}

  absl::StatusOr<RevisionCounts> Correct(Map& map, const Correction& correction,
                                         const CancelCheck& check);
  absl::StatusOr<RevisionCounts> Retract(Map& map, const Retraction& retraction,
                                         const CancelCheck& check);

  // Gets a batch that this node's log does not have.
  using Fetch = std::function<absl::StatusOr<v1::Batch>(const store::Parts&)>;
  // Carries out a revision from a cluster's log. Doing so again changes nothing.
  absl::Status Follow(Map& map, const store::Revision& revision, const Fetch& fetch,
                      const CancelCheck& check);

  // Of all sources if `source` is empty.
  absl::Status List(const Map& map, const std::string& source, const TimeRange& times,
                    const CancelCheck& check,
                    const std::function<absl::Status(const BatchInfo&)>& visit) const;

 private:
  struct Draft;
  using Planner = std::function<absl::StatusOr<RevisionPlan>(uint64_t horizon)>;

  absl::StatusOr<RevisionCounts> Revise(Map& map, const Planner& planner, const Fetch& fetch,
                                        const CancelCheck& check);
  absl::Status DraftChange(const Map& map, const store::Revision& revision,
                           const store::Revision::Change& change, Draft& draft) const;
  absl::Status DraftMove(const Map& map, const store::Revision::Change& change, uint64_t position,
                         store::Placement& placement, Draft& draft) const;
  absl::Status Commit(Map& map, uint64_t segment_start, Draft& draft);

  State& state_;
  Checkpointer& checkpointer_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_REVISION_WRITER_H_
