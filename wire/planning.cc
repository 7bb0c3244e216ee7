#include "wire/planning.h"

#include "wire/answers.h"
#include "wire/arrays.h"

namespace rvsm {

Traversal FromProto(const v1::Traversal& traversal) {
  Traversal out;
  if (traversal.has_band_min_m()) out.band_min_m = traversal.band_min_m();
  if (traversal.has_band_max_m()) out.band_max_m = traversal.band_max_m();
  if (traversal.has_max_slope()) out.max_slope = traversal.max_slope();
  out.class_costs.assign(traversal.class_costs().begin(), traversal.class_costs().end());
  out.step_down_m = traversal.step_down_m();
  return out;
}

void ToProto(const Traversal& traversal, v1::Traversal& out) {
  out.set_band_min_m(traversal.band_min_m);
  out.set_band_max_m(traversal.band_max_m);
  out.set_max_slope(traversal.max_slope);
  out.set_class_costs(Pack(traversal.class_costs));
  out.set_step_down_m(traversal.step_down_m);
}

PathCheck FromProto(const v1::CheckPathResponse& response) {
  const auto read = [](const v1::PathPlace& place) {
    return PathCheck::Place{place.distance_m(), FromProto(place.position())};
  };
  PathCheck out{
      .clearance_m = response.clearance_m(),
      .length_m = response.length_m(),
      .class_lengths_m = {response.class_lengths_m().begin(), response.class_lengths_m().end()},
      .freshness = FromProto(response.freshness())};
  if (response.has_first_blocked()) out.first_blocked = read(response.first_blocked());
  if (response.has_first_unknown()) out.first_unknown = read(response.first_unknown());
  return out;
}

void ToProto(const PathCheck& check, v1::CheckPathResponse& out) {
  const auto write = [](const PathCheck::Place& place, v1::PathPlace& message) {
    message.set_distance_m(place.distance_m);
    ToProto(place.position, *message.mutable_position());
  };
  if (check.first_blocked) write(*check.first_blocked, *out.mutable_first_blocked());
  if (check.first_unknown) write(*check.first_unknown, *out.mutable_first_unknown());
  out.set_clearance_m(check.clearance_m);
  out.set_length_m(check.length_m);
  out.mutable_class_lengths_m()->Assign(check.class_lengths_m.begin(), check.class_lengths_m.end());
  ToProto(check.freshness, *out.mutable_freshness());
}

}  // namespace rvsm
