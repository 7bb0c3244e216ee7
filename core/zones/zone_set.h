// A map's zones, checked and ready for queries.
#ifndef RVSM_CORE_ZONES_ZONE_SET_H_
#define RVSM_CORE_ZONES_ZONE_SET_H_

#include <memory>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/space/region.h"
#include "core/zones/outline.h"
#include "rvsm/map_spec.h"
#include "rvsm/zones.h"

namespace rvsm {

// A zone's space and what it means.
struct Prism {
  Outline outline;
  Eigen::AlignedBox3d bounds;
  ZoneKind kind;
  uint8_t value;  // The cost, or the class's index.

  bool Contains(const Eigen::Vector3d& point) const {
    return bounds.contains(point) && outline.Contains(point.head<2>());
  }
};

// Refuses a cost or a class on a zone of another kind.
absl::Status CheckOneEffect(const Zone& zone);

class ZoneSet;
using SharedZones = std::shared_ptr<const ZoneSet>;

// Immutable, so thread-safe.
class ZoneSet {
 public:
  // Refuses zones that are not valid for the map, that share a name or that are too many.
  static absl::StatusOr<SharedZones> Of(std::vector<Zone> zones, const MapSpec& spec);
  static const SharedZones& None();

  const std::vector<Zone>& list() const { return zones_; }  // In order of name.
  // The list with the zone in place of any of its name.
  std::vector<Zone> With(const Zone& zone) const;
  // NOT_FOUND if there is none of that name.
  absl::StatusOr<std::vector<Zone>> Without(std::string_view name) const;

  bool Has(ZoneKind kind) const { return (kinds_ >> static_cast<int>(kind) & 1) != 0; }
  // Those of that kind that may meet the box, the smallest first. They hold only within it.
  std::vector<Prism> Meeting(ZoneKind kind, const Eigen::AlignedBox3d& box) const;

 private:
  std::vector<Zone> zones_;
  std::vector<Prism> prisms_;
  int kinds_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_CORE_ZONES_ZONE_SET_H_
