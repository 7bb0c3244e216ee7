#include "server/cluster/log/shared_log.h"

#include "server/cluster/log/footprint.h"
#include "server/tables/logged_batch.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

constexpr int kMostVoidAttempts = 8;
constexpr uint32_t kPacePatienceMs = 2000;
// A node bins each corrected batch before it goes on with the log.
constexpr int kCorrectionsPerEntry = 64, kRetractionsPerEntry = 4096;

// A full node falls behind, which will do while another answers for its shards.
absl::Status CheckReplicasHaveRoom(const Roster& roster, ShardSet shards) {
  const std::vector<Member> members = roster.Members();
  for (const Member& member : members) {
    if (member.answers() && !member.state.full()) shards &= ~member.shards;
  }
  for (const Member& member : members) {
    if (member.heard && member.state.full() && (member.shards & shards).any())
      return absl::ResourceExhaustedError("node " + member.state.name() +
                                          "'s disk is full; ingest resumes when there is room");
  }
  return absl::OkStatus();
}

}  // namespace

std::optional<std::string> SharedLog::FindFormat1Node() const {
  for (const Member& member : peers_.roster.Members()) {
    if (member.heard && ReadsOnlyFormat1(member.state.tile_encoding())) return member.state.name();
  }
  return std::nullopt;
}

absl::StatusOr<Log::Staged> SharedLog::Stage(const Map& map, const Batch& batch, size_t class_count,
                                             const CancelCheck& /*check*/) {
  if (const auto node = batch.body.empty() && !batch.part ? std::nullopt : FindFormat1Node()) {
    return absl::FailedPreconditionError(
        "node " + *node + " is of an older rvsm; upgrade it before " +
        (batch.part ? "merging a map file" : "sending a batch with a body"));
  }
  RVSM_ASSIGN_OR_RETURN(const SharedDefinition then, map.WithClassCount(class_count));
  RVSM_ASSIGN_OR_RETURN(BatchSurvey survey, SurveyBatch(then->spec, then->labels, batch));
  store::Entry entry;
  entry.mutable_batch()->set_shards(PackShards(Footprint(peers_.log.sharding(), map.id, survey)));
  return Staged{std::move(entry), std::move(survey.outline), /*binned=*/false};
}

absl::StatusOr<bool> SharedLog::AppendBatch(Map& map, const v1::Batch& message, Staged& staged,
                                            const CancelCheck& check) {
  const Streams& streams = peers_.log;
  store::BatchEntry& entry = *staged.entry.mutable_batch();
  const ShardSet shards = UnpackShards(entry.shards());
  const std::vector<TileDelta>& tiles = staged.evidence.tiles;
  const int home = tiles.empty() ? 0 : streams.sharding().ShardOf({map.id, tiles.front().key});
  for (int attempt = 0; attempt < kMostVoidAttempts; ++attempt) {
    RVSM_RETURN_IF_ERROR(CheckReplicasHaveRoom(peers_.roster, shards));
    const std::string bytes = message.SerializeAsString();
    entry.set_bytes(bytes.size());
    RVSM_ASSIGN_OR_RETURN(*entry.mutable_parts(), streams.AppendParts(home, bytes, check));
    RVSM_ASSIGN_OR_RETURN(const uint64_t sequence, streams.Append(staged.entry, 0, check));
    RVSM_RETURN_IF_ERROR(follower_.Reach(sequence, check));
    // The receipt tells what became of the entry: another node may have had the batch too.
    RVSM_ASSIGN_OR_RETURN(const auto receipt,
                          engine_.batches().FindReceipt(map.id, entry.source(), entry.id()));
    if (map.deleted) return MapNotFound(map.spec.name);
    if (!receipt) continue;
    if (receipt->log_position() != entries_.PositionOf(sequence)) return false;
    staged.outranked = WaitForReplicas(map.id, shards, sequence, check);
    return true;
  }
  return absl::UnavailableError(
      "the log is cut faster than NATS stores the batch; raise --log-retention-mib");
}

// Holds the acknowledgement back to the speed of the replicas, since queries wait for them. The
// batch is safe whatever they answer. Each shard's outranked places are counted by the first to
// answer.
uint64_t SharedLog::WaitForReplicas(MapId map, const ShardSet& shards, uint64_t sequence,
                                    const CancelCheck& check) const {
  cluster::PeerRequest request = RequestFor(cluster::PeerRequest::KIND_PACE, map);
  request.set_after(sequence);
  request.set_patience_ms(kPacePatienceMs);
  uint64_t outranked = 0;
  const auto count = [&outranked](const cluster::PeerReply& reply) {
    outranked += reply.outranked();
    return absl::OkStatus();
  };
  ShardSet uncounted = shards;
  for (const Member& member : peers_.roster.Members()) {
    if (!member.answers() || (member.shards & shards).none()) continue;
    request.set_shards(PackShards(member.shards & uncounted));
    if (peers_.Call(member.state.id(), request, check, count).ok()) uncounted &= ~member.shards;
  }
  return outranked;
}

absl::Status SharedLog::AppendCommand(Map* revised, const Compose& compose,
                                      const CancelCheck& check) {
  Footprints footprints;
  const auto entries_now = [&](bool begun) -> absl::StatusOr<std::vector<store::Entry>> {
    RVSM_ASSIGN_OR_RETURN(std::optional<store::Entry> entry, compose(begun));
    if (!entry) return std::vector<store::Entry>();
    if (revised == nullptr) return std::vector{*entry};
    return Split(*revised, std::move(*entry->mutable_revision()), footprints, check);
  };
  for (bool begun = false;; absl::SleepFor(absl::Milliseconds(2))) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(follower_.Sync(check));
    uint64_t last_command = entries_.membership().last_command();
    const absl::StatusOr<std::vector<store::Entry>> entries = entries_now(begun);
    // It may have read records that a command was halfway through.
    if (!entries.ok()) {
      RVSM_RETURN_IF_ERROR(follower_.Sync(check));
      if (entries_.membership().last_command() == last_command) return entries.status();
      continue;
    }
    absl::Status status;
    for (const store::Entry& entry : *entries) {
      const absl::StatusOr<uint64_t> sequence = peers_.log.Append(entry, last_command, check);
      status = sequence.status();
      if (!status.ok()) break;
      begun = true;
      last_command = *sequence;
      RVSM_RETURN_IF_ERROR(follower_.Reach(last_command, check));
    }
    if (!absl::IsAborted(status)) return status;
  }
}

// A large revision takes several entries, so that nodes go on with batches in between.
absl::StatusOr<std::vector<store::Entry>> SharedLog::Split(const Map& map, store::Revision revision,
                                                           Footprints& known,
                                                           const CancelCheck& check) const {
  const int per_entry = revision.retracts() ? kRetractionsPerEntry : kCorrectionsPerEntry;
  google::protobuf::RepeatedPtrField<store::Revision::Change> changes;
  changes.Swap(revision.mutable_changes());
  std::vector<store::Entry> entries;
  for (store::Revision::Change& change : changes) {
    if (!change.map_from_sensor().empty()) {
      if (!known.contains(change.id())) {
        const absl::StatusOr<std::string> footprint =
            FootprintAfter(map, revision.source(), change, check);
        RVSM_RETURN_IF_ERROR(Within(footprint.status(), "batch ", change.id()));
        known[change.id()] = *footprint;
      }
      change.set_shards(known[change.id()]);
    }
    if (entries.empty() || entries.back().revision().changes_size() == per_entry)
      *entries.emplace_back().mutable_revision() = revision;
    *entries.back().mutable_revision()->add_changes() = std::move(change);
  }
  return entries;
}

absl::StatusOr<std::string> SharedLog::FootprintAfter(const Map& map, const std::string& source,
                                                      const store::Revision::Change& change,
                                                      const CancelCheck& check) const {
  RVSM_RETURN_IF_ERROR(check());
  const BatchTable& batches = engine_.batches();
  RVSM_ASSIGN_OR_RETURN(const auto receipt, batches.FindReceipt(map.id, source, change.id()));
  if (!receipt) return MapNotFound(map.spec.name);
  RVSM_ASSIGN_OR_RETURN(const auto placement, batches.PlacementAt(receipt->log_position()));
  RVSM_ASSIGN_OR_RETURN(const v1::Batch message,
                        placement.elsewhere() ? peers_.log.ReadParts(placement.parts(), check)
                                              : batches.Read(receipt->log_position()));
  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch batch, MovedBatch(message, change.map_from_sensor(), arrays));
  RVSM_ASSIGN_OR_RETURN(const SharedDefinition then, map.WithClassCount(message.class_count()));
  RVSM_ASSIGN_OR_RETURN(const BatchSurvey survey, SurveyBatch(then->spec, then->labels, batch));
  return PackShards(Footprint(peers_.log.sharding(), map.id, survey));
}

}  // namespace rvsm
