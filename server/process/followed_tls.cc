#include "server/process/followed_tls.h"

#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "server/process/log_event.h"

namespace rvsm {

absl::StatusOr<std::unique_ptr<FollowedTls>> FollowedTls::Load(const TlsFiles& files) {
  RVSM_ASSIGN_OR_RETURN(TlsPems pems, ReadTls(files));
  RVSM_ASSIGN_OR_RETURN(TlsContext first, TlsContext::Parse(files, std::move(pems)));
  return std::unique_ptr<FollowedTls>(new FollowedTls(files, std::move(first)));
}

TlsContext FollowedTls::current() const {
  MutexLock lock(mutex_);
  return current_;
}

void FollowedTls::Reload() {
  MutexLock lock(reloading_);
  const absl::Status outcome = TakeUpChange();
  if (outcome != std::exchange(last_outcome_, outcome) && !outcome.ok())
    LogEvent("the TLS certificates stay as they were", outcome);
}

absl::Status FollowedTls::TakeUpChange() {
  RVSM_ASSIGN_OR_RETURN(TlsPems pems, ReadTls(files_));
  if (pems == current().pems()) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(TlsContext next, TlsContext::Parse(files_, std::move(pems)));
  {
    MutexLock lock(mutex_);
    current_ = std::move(next);
  }
  std::vector<std::string> paths = {files_.certificate, files_.authority};
  std::erase(paths, "");
  LogEvent("loaded new TLS certificates from " + absl::StrJoin(paths, " and "));
  return absl::OkStatus();
}

}  // namespace rvsm
