// Sends many batches without waiting for each.
#ifndef RVSM_INGEST_STREAM_H_
#define RVSM_INGEST_STREAM_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "rvsm/batch.h"

namespace rvsm {

namespace v1 {
class Batch;
}  // namespace v1

// Rounding to this makes a LiDAR scan about an eighth of its size, at no cost to the map.
inline constexpr double kCompactStepM = 0.01;

// What the server has safely stored, of one batch or of several.
struct Ack {
  uint64_t batches = 0;     // New to the map.
  uint64_t duplicates = 0;  // The map had these already.
  uint64_t retracted = 0;   // Duplicates that were retracted, and stay out of the map.
  PointCounts points;       // Of the new batches.
  std::vector<uint32_t> undeclared_labels;  // Each once.
  uint64_t clock_warnings = 0;              // New batches whose time looks wrong.
  std::string clock_warning;                // Why, for the first of them.
};

// From Client::OpenIngest. Only Finish says that all was stored; destroying an unfinished stream
// cancels it. Not thread-safe.
class IngestStream {
 public:
  IngestStream(IngestStream&& other) noexcept;
  IngestStream& operator=(IngestStream&& other) noexcept;
  ~IngestStream();

  // Copies the batch, and blocks while a few are unacknowledged. The error may be an earlier
  // batch's, and after one the stream sends no more. Sensor-frame points are rounded to
  // `compact_step_m` and compressed, unless that is zero.
  absl::Status Send(const Batch& batch, double compact_step_m = 0);
  // Waits for the remaining acknowledgements.
  absl::StatusOr<Ack> Finish();
  // So far, also after an error.
  const Ack& acknowledged() const;

 private:
  friend class Client;
  struct State;
  explicit IngestStream(std::unique_ptr<State> state);
  absl::Status SendMessage(v1::Batch batch);

  std::unique_ptr<State> state_;
};

}  // namespace rvsm

#endif  // RVSM_INGEST_STREAM_H_
