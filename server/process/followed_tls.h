// TLS files that may be replaced while the server runs.
#ifndef RVSM_SERVER_PROCESS_FOLLOWED_TLS_H_
#define RVSM_SERVER_PROCESS_FOLLOWED_TLS_H_

#include <memory>

#include "core/mutex_lock.h"
#include "wire/tls_context.h"

namespace rvsm {

// Holds the last contents of the files that made a usable whole. Thread-safe.
class FollowedTls {
 public:
  static absl::StatusOr<std::unique_ptr<FollowedTls>> Load(const TlsFiles& files);

  // Reads the files again. It logs a change, and a failure once.
  void Reload();
  TlsContext current() const;

 private:
  FollowedTls(TlsFiles files, TlsContext first)
      : files_(std::move(files)), current_(std::move(first)) {}
  absl::Status TakeUpChange() ABSL_EXCLUSIVE_LOCKS_REQUIRED(reloading_);

  const TlsFiles files_;
  absl::Mutex reloading_ ABSL_ACQUIRED_BEFORE(mutex_);  // So that no handshake waits for the disk.
  absl::Status last_outcome_ ABSL_GUARDED_BY(reloading_);
  mutable absl::Mutex mutex_;
  TlsContext current_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_FOLLOWED_TLS_H_
