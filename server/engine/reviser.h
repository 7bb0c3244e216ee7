// Records corrections and retractions, and lists the batches they can apply to.
#ifndef RVSM_SERVER_ENGINE_REVISER_H_
#define RVSM_SERVER_ENGINE_REVISER_H_

#include "rvsm/revisions.h"
#include "server/engine/checkpointer.h"
#include "server/engine/state.h"

namespace rvsm {

// A revision that succeeds is durable, and the Rebuilder brings it into the evidence. One that
// fails changes nothing. Thread-safe.
class Reviser {
 public:
  Reviser(State& state, Checkpointer& checkpointer) : state_(state), checkpointer_(checkpointer) {}

  absl::StatusOr<RevisionCounts> Correct(Map& map, const Correction& correction,
                                         const Check& check);
  absl::StatusOr<RevisionCounts> Retract(Map& map, const Retraction& retraction,
                                         const Check& check);

  // Of all sources if `source` is empty.
  absl::Status List(const Map& map, const std::string& source, const TimeRange& times,
                    const Check& check,
                    const std::function<absl::Status(const BatchInfo&)>& visit) const;

 private:
  struct Draft;
  using Compose = std::function<absl::Status(Draft&)>;

  absl::StatusOr<RevisionCounts> Revise(Map& map, const Check& check, const Compose& compose);
  absl::Status DraftCorrection(const Map& map, const Correction& correction, const Check& check,
                               Draft& draft) const;
  absl::Status DraftRetraction(const Map& map, const Retraction& retraction, const Check& check,
                               Draft& draft) const;
  absl::Status Commit(Map& map, uint64_t segment_start, Draft& draft);
  absl::Status LeftTheLog(const std::string& which) const;

  State& state_;
  Checkpointer& checkpointer_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_REVISER_H_
