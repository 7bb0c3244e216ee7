// Thins an uploader's batches, once it knows the map that they go to.
#ifndef RVSM_CLIENT_UPLOAD_THINNING_H_
#define RVSM_CLIENT_UPLOAD_THINNING_H_

#include <atomic>
#include <map>

#include "absl/synchronization/mutex.h"
#include "core/thinning/thinner.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

// One thread calls Pack, and any may call the others.
class UploadThinning {
 public:
  explicit UploadThinning(double step_m) : step_m_(step_m) {}

  // Both make the next scan of each source go out as if it were the first.
  void SetMap(MapSpec spec);
  void Forget() { ++changes_; }

  // False if the batch must go whole. `losses` counts the batches that never reached the map.
  bool Pack(const Batch& batch, uint64_t losses, v1::Batch& out);

 private:
  const double step_m_;
  absl::Mutex mutex_;
  std::optional<MapSpec> spec_ ABSL_GUARDED_BY(mutex_);
  std::atomic<uint64_t> changes_ = 0;
  uint64_t last_changes_ = 0;
  std::map<std::string, Thinner> thinners_;  // By source.
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_THINNING_H_
