#include "server/cluster/log/command_writer.h"

#include "absl/time/clock.h"
#include "server/cluster/log/footprint.h"
#include "server/revisions/logged_batch.h"
#include "wire/arrays.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

// A node bins each corrected batch before it goes on with the log.
constexpr int kCorrectionsPerEntry = 64, kRetractionsPerEntry = 4096;

}  // namespace

absl::Status CommandWriter::Write(const Compose& compose, const CancelCheck& check) {
  for (bool begun = false;; absl::SleepFor(absl::Milliseconds(2))) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(follower_.Sync(check));
    uint64_t last_command = applier_.membership().last_command();
    const absl::StatusOr<std::vector<cluster::Entry>> entries = compose(begun);
    // It may have read records that a command was halfway through.
    if (!entries.ok()) {
      RVSM_RETURN_IF_ERROR(follower_.Sync(check));
      if (applier_.membership().last_command() == last_command) return entries.status();
      continue;
    }
    absl::Status status;
    for (const cluster::Entry& entry : *entries) {
      const absl::StatusOr<uint64_t> sequence = log_.Append(entry, last_command, check);
      status = sequence.status();
      if (!status.ok()) break;
      begun = true;
      last_command = *sequence;
      RVSM_RETURN_IF_ERROR(follower_.Reach(last_command, check));
    }
    if (!absl::IsAborted(status)) return status;
  }
}

absl::StatusOr<std::shared_ptr<Map>> CommandWriter::Create(const MapSpec& spec,
                                                           const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(Write(
      [&](bool) -> absl::StatusOr<std::vector<cluster::Entry>> {
        RVSM_ASSIGN_OR_RETURN(const auto same, state_.catalog.FindSame(spec));
        if (same) return std::vector<cluster::Entry>();
        cluster::Entry entry;
        entry.mutable_create_map()->set_id(state_.catalog.next_id());
        ToProto(spec, *entry.mutable_create_map()->mutable_spec());
        return std::vector{entry};
      },
      check));
  return state_.catalog.Find(spec.name);
}

absl::Status CommandWriter::Delete(const Map& map, const CancelCheck& check) {
  cluster::Entry entry;
  entry.set_delete_map(map.id);
  return Write([&](bool) { return std::vector(map.deleted ? 0 : 1, entry); }, check);
}

absl::StatusOr<RevisionCounts> CommandWriter::Correct(const Map& map, Correction correction,
                                                      const CancelCheck& check) {
  return Revise(map, std::move(correction), kCorrectionsPerEntry, check);
}

absl::StatusOr<RevisionCounts> CommandWriter::Retract(const Map& map, Retraction retraction,
                                                      const CancelCheck& check) {
  return Revise(map, std::move(retraction), kRetractionsPerEntry, check);
}

template <typename Request>
absl::StatusOr<RevisionCounts> CommandWriter::Revise(const Map& map, Request request,
                                                     int changes_per_entry,
                                                     const CancelCheck& check) {
  RevisionCounts counts;
  Footprints footprints;
  RVSM_RETURN_IF_ERROR(Write(
      [&](bool begun) -> absl::StatusOr<std::vector<cluster::Entry>> {
        if (map.deleted) return MapNotFound(map.spec.name);
        request.partial |= begun;  // Batches may have been settled since its first entry.
        RVSM_ASSIGN_OR_RETURN(
            RevisionPlan plan,
            PlanRevision(state_, map, request, state_.retention.revisable_from(), check));
        if (!begun) counts = plan.counts;
        const uint64_t missed = std::min(
            counts.changed, plan.counts.skipped - std::min(plan.counts.skipped, counts.skipped));
        counts.changed -= missed, counts.skipped += missed;
        google::protobuf::RepeatedPtrField<store::Revision::Change> changes;
        changes.Swap(plan.revision.mutable_changes());
        std::vector<cluster::Entry> entries;
        for (store::Revision::Change& change : changes) {
          if (!change.map_from_sensor().empty()) {
            change.set_shards(footprints[change.id()]);
            if (change.shards().empty())
              RVSM_RETURN_IF_ERROR(
                  Within(AddFootprint(map, request.source, change, check), "batch ", change.id()));
            footprints[change.id()] = change.shards();
          }
          if (entries.empty() || entries.back().revision().changes_size() == changes_per_entry)
            *entries.emplace_back().mutable_revision() = plan.revision;
          *entries.back().mutable_revision()->add_changes() = std::move(change);
        }
        return entries;
      },
      check));
  return counts;
}

absl::Status CommandWriter::AddFootprint(const Map& map, const std::string& source,
                                         store::Revision::Change& change,
                                         const CancelCheck& check) const {
  RVSM_RETURN_IF_ERROR(check());
  RVSM_ASSIGN_OR_RETURN(const auto receipt, state_.log.FindReceipt(map.id, source, change.id()));
  if (!receipt) return MapNotFound(map.spec.name);
  RVSM_ASSIGN_OR_RETURN(const auto placement, state_.log.PlacementAt(receipt->log_position()));
  RVSM_ASSIGN_OR_RETURN(const v1::Batch message, placement.elsewhere()
                                                     ? log_.ReadParts(placement.parts(), check)
                                                     : state_.log.Read(receipt->log_position()));
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(change.map_from_sensor()));
  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch batch, MovedBatch(message, pose, arrays));
  RVSM_ASSIGN_OR_RETURN(const BatchSurvey survey, SurveyBatch(map.spec, map.labels, batch));
  change.set_shards(PackShards(Footprint(state_.held.sharding, map.id, survey)));
  return absl::OkStatus();
}

}  // namespace rvsm
