#include "server/cluster/log/batch_writer.h"

#include "absl/cleanup/cleanup.h"
#include "server/cluster/log/footprint.h"
#include "wire/arrays.h"
#include "wire/batch.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

constexpr int kMostVoidAttempts = 8;
constexpr uint32_t kPacePatienceMs = 2000;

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

absl::StatusOr<BatchWriter::Surveyed> BatchWriter::Survey(const Map& map, const v1::Batch& message,
                                                          const std::string& sender,
                                                          const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(surveying_.Enter(sender, Ingester::CostOf(message), check));
  const absl::Cleanup leave = [&] { surveying_.Leave(sender); };
  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message, arrays));
  RVSM_ASSIGN_OR_RETURN(BatchSurvey survey, SurveyBatch(map.spec, map.labels, batch));
  const Sharding& sharding = state_.held.sharding;
  BatchEvidence& outline = survey.outline;
  Surveyed surveyed{
      .home = outline.tiles.empty() ? 0 : sharding.ShardOf({map.id, outline.tiles.front().key}),
      .undeclared_labels = std::move(outline.undeclared_labels)};
  cluster::BatchEntry& entry = *surveyed.entry.mutable_batch();
  entry.set_map(map.id);
  entry.set_source(batch.source);
  entry.set_id(batch.id);
  entry.mutable_receipt()->set_fingerprint(Ingester::FingerprintOf(message, batch));
  entry.mutable_receipt()->set_time_ns(batch.time_ns);
  ToProto(outline.counts, *entry.mutable_receipt()->mutable_points());
  PackPose(batch.map_from_sensor, *entry.mutable_map_from_sensor());
  if (outline.origin) ToProto(*outline.origin, *entry.mutable_sensor_origin());
  entry.set_shards(PackShards(Footprint(sharding, map.id, survey)));
  return surveyed;
}

absl::StatusOr<Ingester::Outcome> BatchWriter::Ingest(Map& map, const v1::Batch& message,
                                                      const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", message.source()));
  const std::string sender = MapPrefix(map.id) + message.source();
  RVSM_RETURN_IF_ERROR(under_way_.Enter(sender, Ingester::CostOf(message), check));
  const absl::Cleanup leave = [&] { under_way_.Leave(sender); };
  RVSM_ASSIGN_OR_RETURN(Surveyed surveyed, Survey(map, message, sender, check));
  cluster::BatchEntry& entry = *surveyed.entry.mutable_batch();
  const Streams& log = peers_.log;
  // The receipt tells what became of an entry: another node may have had the batch too.
  uint64_t sequence = 0;
  for (int attempt = 0;; ++attempt) {
    RVSM_ASSIGN_OR_RETURN(const auto receipt,
                          state_.log.FindReceipt(map.id, message.source(), message.id()));
    if (map.deleted) return MapNotFound(map.spec.name);
    if (receipt && sequence != 0 && receipt->log_position() == applier_.PositionOf(sequence)) break;
    if (receipt) return Ingester::Repeated(message, entry.receipt().fingerprint(), *receipt);
    if (attempt == kMostVoidAttempts)
      return absl::UnavailableError(
          "the log is cut faster than NATS stores the batch; raise --log-retention-mib");
    RVSM_RETURN_IF_ERROR(CheckReplicasHaveRoom(peers_.roster, UnpackShards(entry.shards())));
    const std::string bytes = message.SerializeAsString();
    entry.set_bytes(bytes.size());
    RVSM_ASSIGN_OR_RETURN(*entry.mutable_parts(), log.AppendParts(surveyed.home, bytes, check));
    RVSM_ASSIGN_OR_RETURN(sequence, log.Append(surveyed.entry, 0, check));
    RVSM_RETURN_IF_ERROR(follower_.Reach(sequence, check));
  }
  Pace(UnpackShards(entry.shards()), sequence, check);
  return Ingester::Outcome{.points = FromProto(entry.receipt().points()),
                           .undeclared_labels = std::move(surveyed.undeclared_labels)};
}

// Holds the acknowledgement back to the speed of the replicas, since queries wait for them. The
// batch is safe whatever they answer.
void BatchWriter::Pace(const ShardSet& shards, uint64_t sequence, const CancelCheck& check) const {
  cluster::PeerRequest request = RequestFor(cluster::PeerRequest::KIND_PACE, 0);
  request.set_after(sequence);
  request.set_patience_ms(kPacePatienceMs);
  for (const Member& member : peers_.roster.Members()) {
    if (member.answers() && (member.shards & shards).any())
      peers_.Call(member.state.id(), request, check, [](const auto&) { return absl::OkStatus(); })
          .IgnoreError();
  }
}

}  // namespace rvsm
