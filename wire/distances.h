// Distance queries, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_DISTANCES_H_
#define RVSM_WIRE_DISTANCES_H_

#include <span>

#include "absl/status/statusor.h"
#include "rvsm/distance.h"
#include "rvsm/v1/distance.pb.h"

namespace rvsm {

// So many places' distances stay well under gRPC's 4 MiB.
inline constexpr size_t kDistancesPerMessage = 1 << 17;

absl::StatusOr<UnknownSpace> FromProto(v1::UnknownSpace unknown);
inline v1::UnknownSpace ToProto(UnknownSpace unknown) {
  return static_cast<v1::UnknownSpace>(unknown);
}

absl::StatusOr<DistanceOptions> FromProto(const v1::DistanceOptions& options);
void ToProto(const DistanceOptions& options, v1::DistanceOptions& out);

void ToProto(const Distances& distances, v1::Distances& out);
// Adds a reply to those before it. The freshness becomes the worst of theirs.
absl::Status AppendDistances(const v1::Distances& distances, Distances& out);

absl::StatusOr<std::vector<Trajectory>> TrajectoriesOf(const v1::CheckTrajectoriesRequest& request);
void PackTrajectories(std::span<const Trajectory> trajectories, v1::CheckTrajectoriesRequest& out);

absl::StatusOr<Clearances> FromProto(const v1::CheckTrajectoriesResponse& response, size_t count);
void ToProto(const Clearances& clearances, v1::CheckTrajectoriesResponse& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_DISTANCES_H_
