#include "client/upload/thinning.h"

#include "core/mutex_lock.h"
#include "files/fingerprint.h"
#include "wire/batch.h"

namespace rvsm {

void UploadThinning::SetMap(MapSpec spec) {
  const MutexLock lock(mutex_);
  spec_.reset();
  if (!spec.scaled_by_tile && ValidateMapSpec(spec).ok()) spec_ = std::move(spec);
  Forget();
}

bool UploadThinning::Pack(const Batch& batch, uint64_t losses, v1::Batch& out) {
  constexpr size_t kMostSources = 16;
  if (const uint64_t changes = changes_ + losses; std::exchange(last_changes_, changes) != changes)
    thinners_.clear();
  {
    const MutexLock lock(mutex_);
    if (!spec_ || batch.points.empty()) return false;
    if (thinners_.size() < kMostSources) thinners_.try_emplace(batch.source, *spec_, step_m_);
  }
  const auto thinner = thinners_.find(batch.source);
  if (thinner == thinners_.end()) return false;
  BatchArrays arrays;
  if (!ToProto(thinner->second.Thin(batch, arrays), out, step_m_).ok()) {
    thinners_.erase(thinner);
    return false;
  }
  // So the scan counts once, however it is thinned the next time.
  out.mutable_compact_points()->set_plain_fingerprint(Fingerprint(batch));
  return true;
}

}  // namespace rvsm
