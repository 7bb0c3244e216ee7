// Gets a vehicle's batches to the server over a link that comes and goes.
#ifndef RVSM_UPLOADER_H_
#define RVSM_UPLOADER_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "rvsm/batch.h"
#include "rvsm/client_options.h"
#include "rvsm/ingest_stream.h"
#include "rvsm/map_spec.h"
#include "rvsm/revisions.h"

namespace rvsm {

enum class WhenFull {
  kRefuseNewest,  // Submit fails with RESOURCE_EXHAUSTED. What it has accepted is never dropped.
  kDropOldest,    // Submit succeeds, and the oldest batches make room.
};

struct UploaderOptions {
  // Or several, as for Client::Connect, of which it starts with one at random.
  std::string server = kDefaultServer;
  ClientOptions client;
  std::string map;
  // If set, the map is created on connecting. Its name may be left empty.
  std::optional<MapSpec> create;

  // A folder for this uploader alone, where batches outlive the process. Without one they wait in
  // memory.
  std::filesystem::path spool;
  // Of waiting batches. Under kRefuseNewest a batch needs room for its plain size.
  uint64_t max_bytes = uint64_t{256} << 20;
  std::optional<WhenFull> when_full;  // Must be chosen.

  // Sensor-frame points are rounded to this and compressed. Zero sends them exactly.
  double compact_step_m = kCompactStepM;
  // Batches sent ahead of their acknowledgements. On a distant link each takes several round trips,
  // so unless this is 1, three times as many may be on their way, up to 32.
  int window = 8;
  // After a failure it waits for a random time up to a limit, which doubles from the one to the
  // other.
  absl::Duration min_backoff = absl::Milliseconds(100);
  absl::Duration max_backoff = absl::Seconds(10);

  // Told of each batch or correction that the server will never take: on the uploader's threads,
  // but one at a time.
  std::function<void(const absl::Status&)> on_rejected;

  // Sends only the part of each scan that adds to the map. docs/thinning.md says what that costs.
  bool thin = false;
};

// Batches and corrections, since Start. Each one that Submit or Correct accepts, or that was
// recovered, is in exactly one of the five counts after those.
struct UploadStats {
  uint64_t submitted = 0;
  uint64_t recovered = 0;  // From the spool.

  uint64_t waiting = 0;
  uint64_t acknowledged = 0;
  uint64_t dropped = 0;  // Under kDropOldest.
  // By the server, as invalid or as reusing an id. Also those that are stranded.
  uint64_t rejected = 0;
  uint64_t damaged = 0;  // In the spool, where their files are kept as *.damaged.

  uint64_t refused = 0;        // Under kRefuseNewest, and so not among `submitted`.
  uint64_t skipped_poses = 0;  // Of batches that the map lacks or that have left its log.
  uint64_t waiting_bytes = 0;
  uint64_t unspooled = 0;   // Waiting in memory only.
  uint64_t sent_bytes = 0;  // Resends included, gRPC's framing not.
  uint64_t failures = 0;    // Of the link, or of the server to take a batch for now.

  absl::Status link;   // Why nothing is getting through, or OK.
  absl::Status spool;  // Why the last batch could not be written there, or OK.

  uint64_t clock_warnings = 0;  // Acknowledged batches whose time looks wrong.
  std::string clock_warning;    // Why, for the latest of them.

  // Those of `rejected` whose files are kept in the spool as *.stranded. The token does not cover
  // them, the server's data for them is damaged, or they were spooled for a map that is missing.
  uint64_t stranded = 0;
};

// Sends batches in order, and sends again whatever was not acknowledged. It keeps trying through
// any error that may pass, such as a dead link, a full disk, a missing map or a wrong token.
// Later batches pass one that gets PERMISSION_DENIED or DATA_LOSS, and if the server takes them and
// still refuses that one, it is rejected. Thread-safe.
class Uploader {
 public:
  // Does not need the server to be reachable.
  static absl::StatusOr<std::unique_ptr<Uploader>> Start(UploaderOptions options);
  // Writes what it holds to the spool, and does not wait for the server.
  ~Uploader();

  // Copies the batch, and waits for neither the network nor the disk.
  absl::Status Submit(const Batch& batch);
  // Likewise. It is sent after all that was submitted before it, and does not hold up later
  // batches. It is always partial. A long one goes in parts, each accepted or rejected on its own.
  absl::Status Correct(const Correction& correction);

  // Waits until all that was submitted would survive a power loss, here or on the server.
  absl::Status WaitUntilSpooled(const CallOptions& options = {});
  // Waits until nothing submitted so far is waiting. Returns the first rejection or damage since
  // the last Flush, if there was one.
  absl::Status Flush(const CallOptions& options = {});

  UploadStats stats() const;

 private:
  struct Parts;
  explicit Uploader(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace rvsm

#endif  // RVSM_UPLOADER_H_
