#include "wire/zones.h"

#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<Zone> FromProto(const v1::Zone& zone) {
  if (zone.polygon_size() % 2 != 0)
    return Invalid("a polygon needs x and y for each corner, found ", zone.polygon_size(),
                   " numbers");
  Zone out{.name = zone.name(), .class_name = zone.class_name(), .source = zone.source()};
  for (int i = 0; i < zone.polygon_size(); i += 2)
    out.polygon.emplace_back(zone.polygon(i), zone.polygon(i + 1));
  if (zone.has_min_z_m()) out.min_z_m = zone.min_z_m();
  if (zone.has_max_z_m()) out.max_z_m = zone.max_z_m();
  if (zone.effect_case() == v1::Zone::kCost) {
    out.kind = ZoneKind::kCost, out.cost = static_cast<uint8_t>(std::min(zone.cost(), 255U));
  } else if (zone.effect_case() == v1::Zone::kClassName) {
    out.kind = ZoneKind::kClass;
  } else if (!zone.keep_out()) {
    return Invalid("a zone must keep out, set a cost or fix a class");
  }
  return out;
}

absl::StatusOr<std::vector<Zone>> FromProto(const ZoneMessages& zones) {
  std::vector<Zone> out;
  for (const v1::Zone& zone : zones) {
    RVSM_ASSIGN_OR_RETURN(out.emplace_back(), FromProto(zone));
  }
  return out;
}

void ToProto(const Zone& zone, v1::Zone& out) {
  out.set_name(zone.name);
  out.set_source(zone.source);
  for (const Eigen::Vector2d& corner : zone.polygon)
    out.add_polygon(corner.x()), out.add_polygon(corner.y());
  if (zone.min_z_m != Zone().min_z_m) out.set_min_z_m(zone.min_z_m);
  if (zone.max_z_m != Zone().max_z_m) out.set_max_z_m(zone.max_z_m);
  if (zone.kind == ZoneKind::kKeepOut) out.set_keep_out(true);
  if (zone.kind == ZoneKind::kCost) out.set_cost(zone.cost);
  if (zone.kind == ZoneKind::kClass) out.set_class_name(zone.class_name);
}

void ToProto(std::span<const Zone> zones, ZoneMessages& out) {
  for (const Zone& zone : zones) ToProto(zone, *out.Add());
}

}  // namespace rvsm
