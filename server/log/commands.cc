#include "server/log/commands.h"

#include "server/tables/spec_conflict.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

// While a cluster is being upgraded, a new map must be one that all its nodes can build.
absl::StatusOr<MapSpec> SpecToCreate(const Log& log, const MapSpec& wanted) {
  const std::optional<std::string> node = log.FindFormat1Node();
  if (!node) return wanted;
  MapSpec spec = WithoutPresetGeometry(wanted);
  if (spec.voxel_size_m != 0 || spec.clock_tolerance_s != MapSpec().clock_tolerance_s ||
      !spec.body.empty()) {
    return absl::FailedPreconditionError("node " + *node +
                                         " is of an older rvsm; upgrade it before creating a map "
                                         "with a voxel size, a clock tolerance or a body");
  }
  spec.scaled_by_tile = true;
  return spec;
}

}  // namespace

absl::StatusOr<std::shared_ptr<Map>> CreateMap(Engine& engine, Log& log, const MapSpec& spec,
                                               const CancelCheck& check) {
  const Log::Compose compose = [&](bool) -> absl::StatusOr<std::optional<store::Entry>> {
    RVSM_ASSIGN_OR_RETURN(const auto same, engine.catalog().FindSame(spec));
    if (same) return std::nullopt;
    RVSM_ASSIGN_OR_RETURN(const MapSpec created, SpecToCreate(log, spec));
    store::Entry entry;
    store::MapEntry& map =
        created.scaled_by_tile ? *entry.mutable_create_map() : *entry.mutable_create_sized_map();
    map.set_id(engine.catalog().next_id());
    ToProto(created, *map.mutable_spec());
    return entry;
  };
  // Every vehicle asks on starting, so an existing map does not wait for other commands.
  if (auto same = engine.catalog().FindSame(spec); same.ok() && *same) return same;
  RVSM_RETURN_IF_ERROR(log.AppendCommand(nullptr, compose, check));
  return engine.catalog().Find(spec.name);
}

absl::Status DeleteMap(Log& log, const Map& map, const CancelCheck& check) {
  store::Entry entry;
  entry.set_delete_map(map.id);
  return log.AppendCommand(
      nullptr, [&](bool) { return map.deleted ? std::nullopt : std::optional(entry); }, check);
}

absl::Status AmendMap(Log& log, const Map& map, store::Amendment amendment,
                      const CancelCheck& check) {
  const Log::Compose compose = [&](bool) -> absl::StatusOr<std::optional<store::Entry>> {
    if (map.deleted) return MapNotFound(map.spec.name);
    if (const std::optional<std::string> node = log.FindFormat1Node()) {
      return absl::FailedPreconditionError(
          "node " + *node +
          " is of an older rvsm; upgrade it before adding classes, zones or a calibration");
    }
    const SharedDefinition before = map.definition();
    RVSM_ASSIGN_OR_RETURN(const SharedDefinition after, before->With(amendment));
    if (after->spec == before->spec && after->spec.calibration == before->spec.calibration &&
        after->zones->list() == before->zones->list())
      return std::nullopt;
    amendment.set_map(map.id), amendment.set_number(after->amendments);
    amendment.DiscardUnknownFields();
    store::Entry entry;
    *entry.mutable_amendment() = amendment;
    return entry;
  };
  return log.AppendCommand(nullptr, compose, check);
}

template <typename Request>
absl::StatusOr<RevisionCounts> Revise(Engine& engine, Log& log, Map& map, Request request,
                                      const CancelCheck& check) {
  RevisionCounts counts;
  const Log::Compose compose = [&](bool begun) -> absl::StatusOr<std::optional<store::Entry>> {
    if (map.deleted) return MapNotFound(map.spec.name);
    request.partial |= begun;  // Batches may have been settled since its first part.
    RVSM_ASSIGN_OR_RETURN(RevisionPlan plan,
                          PlanRevision(engine.BatchesOf(map.id), request, check));
    if (!begun) counts = plan.counts;
    const uint64_t missed = std::min(
        counts.changed, plan.counts.skipped - std::min(plan.counts.skipped, counts.skipped));
    counts.changed -= missed, counts.skipped += missed;
    if (plan.revision.changes().empty()) return std::nullopt;
    store::Entry entry;
    *entry.mutable_revision() = std::move(plan.revision);
    return entry;
  };
  RVSM_RETURN_IF_ERROR(log.AppendCommand(&map, compose, check));
  return counts;
}

template absl::StatusOr<RevisionCounts> Revise(Engine&, Log&, Map&, Correction, const CancelCheck&);
template absl::StatusOr<RevisionCounts> Revise(Engine&, Log&, Map&, Retraction, const CancelCheck&);

}  // namespace rvsm
