#include "server/cluster/nats/nats_room.h"

#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

constexpr absl::Duration kUsageInterval = absl::Seconds(2), kLimitInterval = absl::Seconds(10);
// A node asks again after writing this part of the limit, which bounds what the others cannot see.
constexpr uint64_t kMeasurementsToFill = 256;
// For a message's subject and headers, and for the entry that names a batch's parts.
constexpr uint64_t kOverheadBytes = 1024;

// Those that have a copy of the stream. A single server may have no name.
std::vector<std::string> ServersWith(const Json& stream) {
  const Json cluster = stream.value("cluster", Json::object());
  std::vector<std::string> names = {cluster.value("leader", "")};
  for (const Json& replica : cluster.value("replicas", Json::array()))
    names.push_back(replica.value("name", ""));
  return names;
}

}  // namespace

// Of the streams that match `subjects`, or with none of all. One with a limit of its own is left
// out, here and by FindLimit.
absl::StatusOr<uint64_t> NatsRoom::ReadUsedBytes(const std::string& subjects) const {
  std::map<std::string, uint64_t> by_server;
  uint64_t most = 0;
  for (size_t offset = 0, total = 1; offset < total;) {
    RVSM_ASSIGN_OR_RETURN(Json page,
                          link_.Api("STREAM.LIST", {{"offset", offset}, {"subject", subjects}}));
    const Json& streams = page["streams"];
    total = page.value("total", size_t{0});
    if (streams.empty() || !page["missing"].empty())
      return absl::UnavailableError("NATS has no leader for some streams");
    offset += streams.size();
    for (const Json& stream : streams) {
      const Json config = stream.value("config", Json::object());
      if (config.value("storage", "") != "file" || config.value("max_bytes", int64_t{0}) > 0)
        continue;
      const uint64_t bytes = stream.value(Json::json_pointer("/state/bytes"), uint64_t{0});
      for (const std::string& server : ServersWith(stream))
        most = std::max(most, by_server[server] += bytes);
    }
  }
  return most;
}

// NATS tells a server's limit only to its system account. But it checks the max_bytes of an update
// against that limit, and the account's, before it checks the subjects. So an update with a subject
// that is taken never takes effect, and its error says whether that many bytes would fit.
absl::StatusOr<uint64_t> NatsRoom::FindLimit(uint64_t at_least) const {
  RVSM_ASSIGN_OR_RETURN(Json info, link_.Api("STREAM.INFO." + stream_));
  Json& config = info["config"];
  config["subjects"].push_back(taken_subject_);
  double fits = static_cast<double>(std::max(at_least, kOverheadBytes)), too_much = 0x1p50;
  while (too_much > 1.01 * fits) {
    const double bytes = std::sqrt(fits * too_much);
    config["max_bytes"] = static_cast<int64_t>(bytes);
    const absl::Status status = link_.Api("STREAM.UPDATE." + stream_, config).status();
    if (NatsLink::IsSubjectTaken(status)) {
      fits = bytes;
    } else if (absl::IsResourceExhausted(status)) {
      too_much = bytes;
    } else {
      return status.ok() ? absl::InternalError("no stream has " + taken_subject_) : status;
    }
  }
  return static_cast<uint64_t>(fits);
}

absl::Status NatsRoom::ReadFigures() {
  uint64_t seen = 0;
  {
    MutexLock lock(mutex_);
    seen = written_;
  }
  absl::StatusOr<uint64_t> used_bytes = ReadUsedBytes("");
  // Someone else's stream that is offline must not stop this cluster.
  if (!used_bytes.ok()) used_bytes = ReadUsedBytes(own_subjects_);
  RVSM_ASSIGN_OR_RETURN(const uint64_t measured, used_bytes);
  {
    MutexLock lock(mutex_);
    measured_ = measured;
    written_ -= seen;
  }
  if (absl::Now() - limit_found_at_ < kLimitInterval) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const uint64_t limit, FindLimit(measured));
  limit_found_at_ = absl::Now();
  MutexLock lock(mutex_);
  limit_ = limit;
  return absl::OkStatus();
}

absl::Status NatsRoom::Measure() {
  MutexLock one_at_a_time(measuring_);
  return MeasureNow();
}

absl::Status NatsRoom::MeasureNow() {
  absl::Status status = ReadFigures();
  MutexLock lock(mutex_);
  measured_at_ = absl::Now();
  if (!std::exchange(failing_, !status.ok()) && !status.ok())
    LogWarning(
        absl::StrCat("cannot learn how full NATS is, and will ask again: ", status.message()));
  return status;
}

void NatsRoom::MeasureIfDue() {
  {
    MutexLock lock(mutex_);
    if (absl::AbsDuration(absl::Now() - measured_at_) < kUsageInterval) return;
  }
  Measure().IgnoreError();
}

absl::Status NatsRoom::Spend(uint64_t bytes, double share,
                             absl::FunctionRef<absl::Status()> write) {
  const auto wrote_much = [this] {
    MutexLock lock(mutex_);
    return !failing_ && written_ > limit_ / kMeasurementsToFill;
  };
  if (wrote_much()) {
    MutexLock one_at_a_time(measuring_);
    if (wrote_much()) MeasureNow().IgnoreError();
  }
  bytes += kOverheadBytes;
  {
    MutexLock lock(mutex_);
    if (static_cast<double>(used() + bytes) > share * static_cast<double>(limit_))
      return absl::ResourceExhaustedError(absl::StrCat(
          "NATS is full: it holds ", used() >> 10, " of ", limit_ >> 10, " KiB, and this needs ",
          bytes >> 10,
          " KiB. Changes resume once the log is trimmed, which needs a running replica of every "
          "shard. If this recurs, raise the max_file_store of NATS"));
    writing_ += bytes;
  }
  absl::Status status = write();
  MutexLock lock(mutex_);
  writing_ -= bytes;
  written_ += bytes;  // A write that failed may have been stored.
  return status;
}

bool NatsRoom::NeedsTrimming() const {
  MutexLock lock(mutex_);
  return !failing_ &&
         static_cast<double>(measured_) > kShareBeforeTrimming * static_cast<double>(limit_);
}

}  // namespace rvsm
