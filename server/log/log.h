// Puts all changes to the maps in one order, keeps them safe, and has the Applier carry them out.
// This is all that differs between writing to a single server (LocalLog) and to a cluster
// (SharedLog).
#ifndef RVSM_SERVER_LOG_LOG_H_
#define RVSM_SERVER_LOG_LOG_H_

#include <functional>
#include <optional>
#include "server/engine/engine.h"

namespace rvsm {

// Thread-safe.
class Log {
 public:
  // A batch that has been checked, and is ready to be appended.
  struct Staged {
    store::Entry entry;
    BatchEvidence evidence;  // Of its tiles, only as much as the log needs.
    bool binned = true;      // Or else a follower bins it, with a claim of its own.
    uint64_t outranked = 0;  // Once it is appended: CountOutranked over its tiles.
  };
  // Gives the command to append as things stand, or none. The log may ask again if another command
  // came first; `begun` then says whether part of the earlier answer is in the log.
  using Compose = std::function<absl::StatusOr<std::optional<store::Entry>>(bool begun)>;

  virtual ~Log() = default;

  // Returns once the engine has all that was acknowledged before the call.
  virtual absl::Status Sync(const CancelCheck& check) = 0;

  // The name of a server that follows the log and knows only maps of format 1, if there is one.
  virtual std::optional<std::string> FindFormat1Node() const { return std::nullopt; }

  // How many batches can usefully be under way for each that is being worked on.
  virtual size_t batches_per_slot() const = 0;
  // Refuses a batch that the map cannot take. It changes nothing. `class_count` is as in
  // v1::Batch.
  virtual absl::StatusOr<Staged> Stage(const Map& map, const Batch& batch, size_t class_count,
                                       const CancelCheck& check) = 0;
  // On success the batch would survive a power loss, and is applied. False means that another batch
  // with its id came first.
  virtual absl::StatusOr<bool> AppendBatch(Map& map, const v1::Batch& message, Staged& staged,
                                           const CancelCheck& check) = 0;

  // The same for a command. `revised` is the map whose batches it revises, or null.
  virtual absl::Status AppendCommand(Map* revised, const Compose& compose,
                                     const CancelCheck& check) = 0;

  // Of the batches that can still be revised.
  virtual uint64_t bytes() const = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_LOG_H_
