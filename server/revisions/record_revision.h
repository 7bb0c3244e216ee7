// The first half of a correction or a retraction: it changes the batches' records, and notes the
// tiles whose evidence must follow. The rebuilder does the second half in the background.
#ifndef RVSM_SERVER_REVISIONS_RECORD_REVISION_H_
#define RVSM_SERVER_REVISIONS_RECORD_REVISION_H_

#include "server/state/state.h"

namespace rvsm {

// Gets the points of a batch that this server has not stored.
using FetchBatch = std::function<absl::StatusOr<v1::Batch>(const store::Parts&)>;

// One that succeeds is durable, and one that fails changes nothing. Doing it again changes nothing
// more. One caller at a time for each map. It narrows `hold` to the segments that it needs.
absl::Status RecordRevision(State& state, const State::Links& links, Map& map,
                            const store::Revision& revision, const FetchBatch& fetch,
                            const LogHold& hold, const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_RECORD_REVISION_H_
