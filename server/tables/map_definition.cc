#include "server/tables/map_definition.h"

#include "core/calibration/calibrated.h"
#include "core/spec/added_classes.h"
#include "core/status_macros.h"
#include "wire/maps.h"
#include "wire/zones.h"

namespace rvsm {

absl::StatusOr<SharedDefinition> MapDefinition::Of(const MapSpec& created,
                                                   const store::Amendments& amendments) {
  MapSpec spec = created;
  for (const v1::SemanticClass& added : amendments.classes()) {
    RVSM_ASSIGN_OR_RETURN(spec, WithClass(std::move(spec), FromProto(added)));
  }
  spec.calibration = FromProto(amendments.calibration());
  RVSM_RETURN_IF_ERROR(ValidateCalibration(spec.calibration, spec.classes.size()));
  RVSM_ASSIGN_OR_RETURN(std::vector<Zone> list, FromProto(amendments.zones()));
  RVSM_ASSIGN_OR_RETURN(SharedZones zones, ZoneSet::Of(std::move(list), spec));
  return std::make_shared<const MapDefinition>(
      MapDefinition{std::move(spec), std::move(zones), amendments.count()});
}

absl::StatusOr<SharedDefinition> MapDefinition::With(const store::Amendment& amendment) const {
  MapSpec next = spec;
  std::vector<Zone> list = zones->list();
  if (amendment.has_add_class()) {
    RVSM_ASSIGN_OR_RETURN(next, WithClass(spec, FromProto(amendment.add_class())));
  } else if (amendment.has_set_calibration()) {
    next.calibration = FromProto(amendment.set_calibration());
    RVSM_RETURN_IF_ERROR(ValidateCalibration(next.calibration, next.classes.size()));
  } else if (amendment.has_set_zone()) {
    RVSM_ASSIGN_OR_RETURN(const Zone zone, FromProto(amendment.set_zone()));
    list = zones->With(zone);
  } else {
    RVSM_ASSIGN_OR_RETURN(list, zones->Without(amendment.remove_zone()));
  }
  RVSM_ASSIGN_OR_RETURN(SharedZones set, ZoneSet::Of(std::move(list), next));
  return std::make_shared<const MapDefinition>(
      MapDefinition{std::move(next), std::move(set), amendments + 1});
}

store::Amendments MapDefinition::Amendments() const {
  store::Amendments out;
  out.set_count(amendments);
  for (const SemanticClass& added : std::span(spec.classes).last(spec.added_classes))
    ToProto(added, *out.add_classes());
  ToProto(spec.calibration, *out.mutable_calibration());
  ToProto(zones->list(), *out.mutable_zones());
  return out;
}

}  // namespace rvsm
