// Measures now and then how far each source's scans lie off their map.
#ifndef RVSM_SERVER_METRICS_SOURCE_OFFSETS_H_
#define RVSM_SERVER_METRICS_SOURCE_OFFSETS_H_

#include <deque>
#include <map>
#include <string>
#include <thread>

#include "absl/time/time.h"
#include "core/mutex_lock.h"
#include "core/status_macros.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

class Maps;

// It works on a thread of its own, for a small share of the time. The maps must outlive it.
// Thread-safe.
class SourceOffsets {
 public:
  struct Offset {
    std::string map, source;
    double metres = 0;
  };

  explicit SourceOffsets(Maps& maps);

  // For each batch that was stored. It copies one if its source is due and little is waiting.
  void Note(const v1::IngestRequest& request);
  // Those that were measured lately.
  std::vector<Offset> Latest() const;

 private:
  struct Source {
    absl::Time sampled = absl::InfinitePast(), measured = absl::InfinitePast();
    double offset_m = 0;
  };

  void Run(const std::stop_token& stop);
  absl::StatusOr<std::optional<double>> Measure(const v1::IngestRequest& request,
                                                const CancelCheck& check) const;

  Maps& maps_;
  mutable absl::Mutex mutex_;
  std::map<std::pair<std::string, std::string>, Source> sources_ ABSL_GUARDED_BY(mutex_);
  std::deque<v1::IngestRequest> waiting_ ABSL_GUARDED_BY(mutex_);
  size_t waiting_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_METRICS_SOURCE_OFFSETS_H_
