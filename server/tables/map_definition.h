// A map's classes, calibration and zones at one time.
#ifndef RVSM_SERVER_TABLES_MAP_DEFINITION_H_
#define RVSM_SERVER_TABLES_MAP_DEFINITION_H_

#include "core/spec/label_table.h"
#include "core/zones/zone_set.h"
#include "server/store/records.pb.h"

namespace rvsm {

struct MapDefinition;
using SharedDefinition = std::shared_ptr<const MapDefinition>;

// Immutable, so thread-safe.
struct MapDefinition {
  static absl::StatusOr<SharedDefinition> Of(const MapSpec& created,
                                             const store::Amendments& amendments);

  // After one more amendment, or why that cannot be made.
  absl::StatusOr<SharedDefinition> With(const store::Amendment& amendment) const;
  store::Amendments Amendments() const;

  MapSpec spec;
  SharedZones zones = ZoneSet::None();
  uint64_t amendments = 0;
  LabelTable labels{spec};
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_MAP_DEFINITION_H_
