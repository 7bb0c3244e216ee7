#include "server/cluster/nats/streams.h"

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "server/store/read_record.h"

namespace rvsm {
namespace {

constexpr int kLogFormat = 1;
constexpr int kUsualShards = 16, kUsualRegionTiles = 128, kUsualNatsReplicas = 3;

template <typename Attempt>
auto Persist(const NatsLink& link, const CancelCheck& check, Attempt attempt)
    -> decltype(attempt()) {
  for (const absl::Time limit = absl::Now() + kPatience;; absl::SleepFor(absl::Milliseconds(100))) {
    if (const absl::Status linked = link.CheckConnected(); !linked.ok())
      return absl::UnavailableError(linked.message());
    auto result = attempt();
    if (!absl::IsUnavailable(result.status()) || absl::Now() > limit) return result;
    RVSM_RETURN_IF_ERROR(check());
  }
}

// Nothing is dropped but by TrimTo: a full stream refuses more.
Json StreamConfig(const std::string& name, const std::string& subjects, int replicas) {
  return {{"name", name},        {"subjects", {subjects}}, {"num_replicas", replicas},
          {"storage", "file"},   {"retention", "limits"},  {"discard", "new"},
          {"allow_direct", true}};
}

template <typename T>
T Field(const Json& info, const char* path, const T& otherwise = {}) {
  return info.value(Json::json_pointer(path), otherwise);
}

int SettingOf(const Json& info, const std::string& name) {
  int value = 0;
  return absl::SimpleAtoi(Field<std::string>(info, ("/config/metadata/rvsm." + name).c_str()),
                          &value)
             ? value
             : 0;
}

// Passing over a field that this release does not know would make this node's maps differ from the
// others'. No release writes to the log what it does not know itself.
template <typename Message>
absl::StatusOr<Message> Understood(Message message) {
  const size_t bytes = message.ByteSizeLong();
  message.DiscardUnknownFields();
  if (message.ByteSizeLong() == bytes) return message;
  return absl::FailedPreconditionError(
      "the cluster's log has an entry from a newer rvsm; upgrade this node");
}

absl::Status CheckFixed(const char* flag, int given, int actual) {
  if (given == 0 || given == actual) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat("the cluster was created with ", flag, " ", actual, ", which cannot change"));
}

}  // namespace

std::string Streams::PartStream(uint32_t shard) const {
  return absl::StrCat(name_, "-shard-", shard);
}

std::string Streams::PartSubject(uint32_t shard) const {
  return Subject(absl::StrCat("shard.", shard));
}

absl::Status Streams::CreateLog(const ClusterOptions& options) const {
  const auto chosen = [](int given, int usual) { return given == 0 ? usual : given; };
  Json config = StreamConfig(LogStream(), Subject("log.*"),
                             chosen(options.nats_replicas, kUsualNatsReplicas));
  config["republish"] = {
      {"src", Subject("log.*")}, {"dest", Subject("new.{{wildcard(1)}}")}, {"headers_only", true}};
  config["metadata"] = {
      {"rvsm.format", absl::StrCat(kLogFormat)},
      {"rvsm.id", link_->UniqueName()},
      {"rvsm.shards", absl::StrCat(chosen(options.shard_count, kUsualShards))},
      {"rvsm.region", absl::StrCat(chosen(options.region_tiles, kUsualRegionTiles))}};
  const absl::Status status = link_->Api("STREAM.CREATE." + LogStream(), config).status();
  return absl::IsAlreadyExists(status) ? absl::OkStatus() : status;
}

absl::StatusOr<Streams> Streams::Open(NatsLink& link, const ClusterOptions& options,
                                      const std::string& id) {
  const absl::StatusOr<Json> account = link.Api("INFO");
  RVSM_RETURN_IF_ERROR(Within(account.status(), "JetStream does not answer"));
  if (Field<int>(*account, "/api/level") < 1)
    return absl::FailedPreconditionError(
        "NATS is older than 2.11, and may lose what it acknowledges; upgrade it");
  Streams log(link, options.name);
  absl::StatusOr<Json> info = log.Inspect(log.LogStream());
  if (absl::IsNotFound(info.status()) && id.empty()) {
    RVSM_RETURN_IF_ERROR(log.CreateLog(options));
    info = log.Inspect(log.LogStream());
    if (absl::IsNotFound(info.status())) return absl::UnavailableError("the log is being created");
  }
  if (!absl::IsNotFound(info.status())) RVSM_RETURN_IF_ERROR(info.status());
  if (info.ok()) log.id_ = Field<std::string>(*info, "/config/metadata/rvsm.id");
  if (!id.empty() && id != log.id_)
    return absl::FailedPreconditionError(
        "the data folder is of a cluster whose log this NATS does not have; check --nats and "
        "--cluster-name, or give --adopt to start a new cluster from the folder");
  const int format = SettingOf(*info, "format");
  log.sharding_ = {SettingOf(*info, "shards"), SettingOf(*info, "region")};
  if (format > kLogFormat)
    return absl::FailedPreconditionError(absl::StrCat("the cluster's log has format ", format,
                                                      " and this rvsm reads up to format ",
                                                      kLogFormat, "; upgrade rvsm"));
  if (format < 1 || log.sharding_.shard_count < 1 || log.sharding_.shard_count > kMaxShards ||
      log.sharding_.region_tiles < 1)
    return absl::FailedPreconditionError("stream " + log.LogStream() +
                                         " is not rvsm's; choose another --cluster-name");
  const int replicas = Field<int>(*info, "/config/num_replicas");
  RVSM_RETURN_IF_ERROR(CheckFixed("--shard-count", options.shard_count, log.sharding_.shard_count));
  RVSM_RETURN_IF_ERROR(
      CheckFixed("--region-tiles", options.region_tiles, log.sharding_.region_tiles));
  RVSM_RETURN_IF_ERROR(CheckFixed("--nats-replicas", options.nats_replicas, replicas));
  // Once there are entries, one that is missing was lost, and a new one would reuse its sequences.
  const bool unused = Field<uint64_t>(*info, "/state/last_seq") == 0;
  for (int shard = 0; unused && shard < log.sharding_.shard_count; ++shard) {
    const std::string stream = log.PartStream(shard);
    absl::Status status = log.Inspect(stream).status();
    if (absl::IsNotFound(status))
      status = link.Api("STREAM.CREATE." + stream,
                        StreamConfig(stream, log.PartSubject(shard), replicas))
                   .status();
    RVSM_RETURN_IF_ERROR(status);
  }
  log.room_ = std::make_unique<NatsRoom>(link, log.PartStream(0), log.Subject("log.command"),
                                         log.Subject(">"));
  log.room_->Measure().IgnoreError();  // A node can answer queries without it.
  return log;
}

absl::StatusOr<Json> Streams::Inspect(const std::string& stream) const {
  RVSM_ASSIGN_OR_RETURN(Json info, link_->Api("STREAM.INFO." + stream));
  // Without a leader, any replica answers.
  if (Field<int>(info, "/config/num_replicas") > 1 &&
      Field<std::string>(info, "/cluster/leader").empty())
    return absl::UnavailableError("NATS has no leader for stream " + stream);
  return info;
}

absl::StatusOr<Streams::Extent> Streams::ReadExtent() const {
  RVSM_RETURN_IF_ERROR(link_->CheckConnected());
  const absl::StatusOr<Json> info = Inspect(LogStream());
  if (!info.ok()) return absl::UnavailableError(info.status().message());
  if (Field<std::string>(*info, "/config/metadata/rvsm.id") != id_)
    return absl::AbortedError("the cluster's log was replaced by another");
  return Extent{Field<uint64_t>(*info, "/state/first_seq"),
                Field<uint64_t>(*info, "/state/last_seq")};
}

absl::StatusOr<std::string> Streams::Get(const std::string& stream, uint64_t sequence,
                                         const CancelCheck& check) const {
  return Persist(*link_, check, [&]() -> absl::StatusOr<std::string> {
    absl::StatusOr<std::string> bytes = link_->Get(stream, sequence);
    if (!absl::IsNotFound(bytes.status())) return bytes;
    const absl::StatusOr<Json> info = Inspect(stream);
    const std::string missing = absl::StrCat("stream ", stream, " has no message ", sequence);
    if (info.ok() && sequence < Field<uint64_t>(*info, "/state/first_seq"))
      return absl::OutOfRangeError(missing + " any more");
    return absl::UnavailableError(missing);
  });
}

absl::StatusOr<store::Entry> Streams::Read(uint64_t sequence, const CancelCheck& check) const {
  RVSM_ASSIGN_OR_RETURN(const std::string bytes, Get(LogStream(), sequence, check));
  store::Entry entry;
  if (entry.ParseFromString(bytes)) return Understood(std::move(entry));
  return absl::InternalError(absl::StrCat("entry ", sequence, " of the cluster's log is damaged"));
}

absl::StatusOr<v1::Batch> Streams::ReadParts(const store::Parts& parts,
                                             const CancelCheck& check) const {
  std::string bytes;
  for (const uint64_t sequence : parts.sequences()) {
    RVSM_ASSIGN_OR_RETURN(const std::string part, Get(PartStream(parts.shard()), sequence, check));
    bytes += part;
  }
  v1::Batch batch;
  if (Fingerprint(bytes) == parts.checksum() && batch.ParseFromString(bytes))
    return Understood(std::move(batch));
  return absl::InternalError("stream " + PartStream(parts.shard()) + " holds a damaged batch");
}

absl::StatusOr<store::Parts> Streams::AppendParts(int shard, std::string_view bytes,
                                                  const CancelCheck& check) const {
  store::Parts parts;
  parts.set_shard(shard);
  parts.set_checksum(Fingerprint(bytes));
  const auto write = [&] {
    for (size_t done = 0; done < bytes.size(); done += NatsLink::kMaxMessageBytes) {
      const std::string id = link_->UniqueName();
      const std::string_view part = bytes.substr(done, NatsLink::kMaxMessageBytes);
      const absl::StatusOr<uint64_t> sequence =
          Persist(*link_, check, [&] { return link_->Append(PartSubject(shard), part, id, {}); });
      if (!sequence.ok()) return sequence.status();
      parts.add_sequences(*sequence);
    }
    return absl::OkStatus();
  };
  RVSM_RETURN_IF_ERROR(room_->Spend(bytes.size(), NatsRoom::kShareForBatches, write));
  return parts;
}

absl::StatusOr<uint64_t> Streams::Append(const store::Entry& entry, uint64_t last_command,
                                         const CancelCheck& check) const {
  const std::string bytes = entry.SerializeAsString(), id = link_->UniqueName();
  absl::StatusOr<uint64_t> sequence;
  const auto write = [&] {
    sequence = Persist(*link_, check, [&] {
      return entry.has_batch() ? link_->Append(Subject("log.batch"), bytes, id, {})
                               : link_->Append(Subject("log.command"), bytes, id, last_command);
    });
    return sequence.status();
  };
  // A batch's entry was let in with its parts, and a cut is what makes room.
  RVSM_RETURN_IF_ERROR(entry.has_batch() || entry.has_cut()
                           ? write()
                           : room_->Spend(bytes.size(), NatsRoom::kShareForCommands, write));
  return sequence;
}

absl::Status Streams::ReadFloors(store::Cut& cut) const {
  for (int shard = 0; shard < sharding_.shard_count; ++shard) {
    RVSM_ASSIGN_OR_RETURN(const Json info, Inspect(PartStream(shard)));
    cut.add_floors(Field<uint64_t>(info, "/state/last_seq") + 1);
  }
  return absl::OkStatus();
}

absl::Status Streams::TrimTo(const store::Cut& cut) const {
  // Entries first, so that a log that still has its first one is whole.
  RVSM_RETURN_IF_ERROR(link_->PurgeBefore(LogStream(), cut.sequence()));
  for (int shard = 0; shard < cut.floors_size(); ++shard)
    RVSM_RETURN_IF_ERROR(link_->PurgeBefore(PartStream(shard), cut.floors(shard)));
  return absl::OkStatus();
}

}  // namespace rvsm
