#include "wire/distances.h"

#include <numeric>

#include "core/distance/trajectory_check.h"
#include "wire/answers.h"
#include "wire/arrays.h"

namespace rvsm {

static_assert(sizeof(Sphere) == 4 * sizeof(double));

absl::StatusOr<UnknownSpace> FromProto(v1::UnknownSpace unknown) {
  if (!v1::UnknownSpace_IsValid(unknown))
    return Invalid("unknown is ", unknown, ", which is no value of UnknownSpace");
  return static_cast<UnknownSpace>(unknown);
}

absl::StatusOr<DistanceOptions> FromProto(const v1::DistanceOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const UnknownSpace unknown, FromProto(options.unknown()));
  return DistanceOptions{options.max_distance_m(),
                         {options.only_classes().begin(), options.only_classes().end()},
                         {options.without_classes().begin(), options.without_classes().end()},
                         options.min_height_m(),
                         unknown};
}

void ToProto(const DistanceOptions& options, v1::DistanceOptions& out) {
  out.set_max_distance_m(options.max_distance_m);
  out.set_only_classes(Pack(options.only_classes));
  out.set_without_classes(Pack(options.without_classes));
  out.set_min_height_m(options.min_height_m);
  out.set_unknown(ToProto(options.unknown));
}

void ToProto(const Distances& distances, v1::Distances& out) {
  out.set_count(static_cast<uint32_t>(distances.distance_m.size()));
  out.set_distance_m(Pack(distances.distance_m));
  out.set_gradient(Pack(distances.gradient));
  out.set_surface_class(Pack(distances.surface_class));
  out.set_occupancy(Pack(distances.occupancy));
  ToProto(distances.freshness, *out.mutable_freshness());
}

absl::Status AppendDistances(const v1::Distances& distances, Distances& out) {
  const size_t count = distances.count();
  RVSM_RETURN_IF_ERROR(AppendPacked(distances.distance_m(), count, out.distance_m));
  RVSM_RETURN_IF_ERROR(AppendPacked(distances.gradient(), count, out.gradient));
  RVSM_RETURN_IF_ERROR(AppendPacked(distances.surface_class(), count, out.surface_class));
  AddFreshness(distances.freshness(), out.freshness);
  return AppendPacked(distances.occupancy(), count, out.occupancy);
}

absl::StatusOr<std::vector<Trajectory>> TrajectoriesOf(
    const v1::CheckTrajectoriesRequest& request) {
  RVSM_ASSIGN_OR_RETURN(auto spheres, Unpack<Sphere>(request.spheres(), "spheres"));
  RVSM_ASSIGN_OR_RETURN(const auto counts,
                        Unpack<uint32_t>(request.sphere_counts(), "sphere_counts"));
  RVSM_RETURN_IF_ERROR(CheckTrajectoryCounts(counts.size(), spheres.size()));
  const uint64_t total = std::accumulate(counts.begin(), counts.end(), uint64_t{0});
  if (total != spheres.size())
    return Invalid("sphere_counts adds up to ", total, ", but there are ", spheres.size(),
                   " spheres");
  std::vector<Trajectory> trajectories;
  for (const uint32_t count : counts) {
    trajectories.emplace_back(spheres.begin(), spheres.begin() + count);
    spheres = spheres.subspan(count);
  }
  return trajectories;
}

void PackTrajectories(std::span<const Trajectory> trajectories, v1::CheckTrajectoriesRequest& out) {
  std::vector<uint32_t> counts;
  for (const Trajectory& trajectory : trajectories) {
    counts.push_back(static_cast<uint32_t>(trajectory.size()));
    *out.mutable_spheres() += Pack(trajectory);
  }
  out.set_sphere_counts(Pack(counts));
}

absl::StatusOr<Clearances> FromProto(const v1::CheckTrajectoriesResponse& response, size_t count) {
  Clearances out{.freshness = FromProto(response.freshness())};
  RVSM_RETURN_IF_ERROR(AppendPacked(response.clearance_m(), count, out.clearance_m));
  RVSM_RETURN_IF_ERROR(AppendPacked(response.position(), count, out.position));
  RVSM_RETURN_IF_ERROR(AppendPacked(response.index(), count, out.index));
  RVSM_RETURN_IF_ERROR(AppendPacked(response.surface_class(), count, out.surface_class));
  RVSM_RETURN_IF_ERROR(AppendPacked(response.touches_unknown(), count, out.touches_unknown));
  return out;
}

void ToProto(const Clearances& clearances, v1::CheckTrajectoriesResponse& out) {
  out.set_clearance_m(Pack(clearances.clearance_m));
  out.set_position(Pack(clearances.position));
  out.set_index(Pack(clearances.index));
  out.set_surface_class(Pack(clearances.surface_class));
  out.set_touches_unknown(Pack(clearances.touches_unknown));
  ToProto(clearances.freshness, *out.mutable_freshness());
}

}  // namespace rvsm
