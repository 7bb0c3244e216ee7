// The changes to maps other than batches. Each is checked against the engine, and goes through the
// log.
#ifndef RVSM_SERVER_LOG_COMMANDS_H_
#define RVSM_SERVER_LOG_COMMANDS_H_

#include "server/log/log.h"

namespace rvsm {

// Returns the existing map if the spec has no conflict with it.
absl::StatusOr<std::shared_ptr<Map>> CreateMap(Engine& engine, Log& log, const MapSpec& spec,
                                               const CancelCheck& check);
absl::Status DeleteMap(Log& log, const Map& map, const CancelCheck& check);
// It fills in the amendment's map and number. One that would change nothing is not logged.
absl::Status AmendMap(Log& log, const Map& map, store::Amendment amendment,
                      const CancelCheck& check);

// `Request` is Correction or Retraction. The evidence follows in the background.
template <typename Request>
absl::StatusOr<RevisionCounts> Revise(Engine& engine, Log& log, Map& map, Request request,
                                      const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_COMMANDS_H_
