#include "core/zones/zone_set.h"

#include <algorithm>

#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "rvsm/planning.h"

namespace rvsm {
namespace {

// Of the triangles from the first corner, so that the lobes of a figure of eight do not cancel.
double SweptArea(std::span<const Eigen::Vector2d> corners) {
  double area = 0;
  for (size_t i = 2; i < corners.size(); ++i) {
    const Eigen::Vector2d a = corners[i - 1] - corners[0], b = corners[i] - corners[0];
    area += std::abs(a.x() * b.y() - a.y() * b.x()) / 2;
  }
  return area;
}

absl::StatusOr<uint8_t> ValueOf(const Zone& zone, const MapSpec& spec) {
  RVSM_RETURN_IF_ERROR(CheckOneEffect(zone));
  if (zone.kind == ZoneKind::kKeepOut) return 0;
  if (zone.kind == ZoneKind::kCost) {
    if (zone.cost > kBlockedCost) return Invalid("a cost is from 0 to 254");
    return zone.cost;
  }
  if (zone.kind != ZoneKind::kClass) return Invalid("it is of no known kind");
  const auto found = std::ranges::find(spec.classes, zone.class_name, &SemanticClass::name);
  if (found == spec.classes.end()) return Invalid("the map has no class ", Quoted(zone.class_name));
  return static_cast<uint8_t>(found - spec.classes.begin());
}

absl::StatusOr<Prism> PrismOf(const Zone& zone, const MapSpec& spec) {
  if (zone.polygon.size() < 3)
    return Invalid("a polygon needs at least 3 corners, found ", zone.polygon.size());
  if (!(-kMaxCoordinateM <= zone.min_z_m && zone.min_z_m < zone.max_z_m &&
        zone.max_z_m <= kMaxCoordinateM)) {
    return Invalid("its heights are ", zone.min_z_m, " to ", zone.max_z_m,
                   " m; the first must be the lower, and both within ", kMaxCoordinateM, " m of 0");
  }
  Eigen::AlignedBox3d bounds;
  for (const Eigen::Vector2d& corner : zone.polygon) {
    if (!(corner.array().abs() <= kMaxCoordinateM).all())
      return Invalid("its corners must be finite and within ", kMaxCoordinateM, " m of the origin");
    for (const double z : {zone.min_z_m, zone.max_z_m})
      bounds.extend(Eigen::Vector3d(corner.x(), corner.y(), z));
  }
  if (SweptArea(zone.polygon) < 1e-6) return Invalid("its corners lie on one line");
  RVSM_ASSIGN_OR_RETURN(const uint8_t value, ValueOf(zone, spec));
  return Prism{Outline(zone.polygon), bounds, zone.kind, value};
}

}  // namespace

absl::Status CheckOneEffect(const Zone& zone) {
  if ((zone.cost == 0 || zone.kind == ZoneKind::kCost) &&
      (zone.class_name.empty() || zone.kind == ZoneKind::kClass))
    return absl::OkStatus();
  return Invalid("a zone keeps out, sets a cost or fixes a class, and only one of these");
}

absl::StatusOr<SharedZones> ZoneSet::Of(std::vector<Zone> zones, const MapSpec& spec) {
  size_t corners = 0;
  for (const Zone& zone : zones) corners += zone.polygon.size();
  if (zones.size() > kMaxZones || corners > kMaxZoneCorners) {
    return Invalid("that makes ", zones.size(), " zones with ", corners,
                   " corners; a map may have ", kMaxZones, " with ", kMaxZoneCorners);
  }
  std::ranges::sort(zones, {}, &Zone::name);
  if (const auto twin = std::ranges::adjacent_find(zones, {}, &Zone::name); twin != zones.end())
    return Invalid("two zones are named ", Quoted(twin->name));
  ZoneSet set;
  for (const Zone& zone : zones) {
    RVSM_RETURN_IF_ERROR(ValidateName("zone", zone.name));
    if (!zone.source.empty()) RVSM_RETURN_IF_ERROR(ValidateName("source", zone.source));
    absl::StatusOr<Prism> prism = PrismOf(zone, spec);
    RVSM_RETURN_IF_ERROR(Within(prism.status(), "zone ", zone.name));
    set.prisms_.push_back(*std::move(prism));
    set.kinds_ |= 1 << static_cast<int>(zone.kind);
  }
  std::ranges::stable_sort(set.prisms_, {},
                           [](const Prism& prism) { return FromAbove(prism.bounds).volume(); });
  set.zones_ = std::move(zones);
  return std::make_shared<const ZoneSet>(std::move(set));
}

const SharedZones& ZoneSet::None() {
  static const auto* const none = new SharedZones(std::make_shared<const ZoneSet>());
  return *none;
}

std::vector<Zone> ZoneSet::With(const Zone& zone) const {
  std::vector<Zone> zones = Without(zone.name).value_or(zones_);
  zones.push_back(zone);
  return zones;
}

absl::StatusOr<std::vector<Zone>> ZoneSet::Without(std::string_view name) const {
  std::vector<Zone> zones = zones_;
  if (std::erase_if(zones, [name](const Zone& zone) { return zone.name == name; }) > 0)
    return zones;
  return absl::NotFoundError("the map has no zone named " + Quoted(name));
}

std::vector<Prism> ZoneSet::Meeting(ZoneKind kind, const Eigen::AlignedBox3d& box) const {
  std::vector<Prism> found;
  if (!Has(kind)) return found;
  for (const Prism& prism : prisms_) {
    if (prism.kind != kind || !prism.bounds.intersects(box)) continue;
    found.push_back({prism.outline.Within(FromAbove(box)), prism.bounds, kind, prism.value});
  }
  return found;
}

}  // namespace rvsm
