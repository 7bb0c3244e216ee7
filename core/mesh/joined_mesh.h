// A mesh query's chunks, joined into one mesh in memory.
#ifndef RVSM_CORE_MESH_JOINED_MESH_H_
#define RVSM_CORE_MESH_JOINED_MESH_H_

#include <functional>

#include "absl/status/statusor.h"
#include "rvsm/mesh.h"

namespace rvsm {

// A binary glTF of this many stays under its 4 GiB.
inline constexpr size_t kMostJoinedTriangles = 30'000'000;

using MeshReceiver = std::function<absl::Status(const MeshChunk&)>;

// The query must ask for best classes. Vertices that the chunks share are there once.
absl::StatusOr<MeshChunk> JoinMesh(const std::function<absl::Status(const MeshReceiver&)>& query);

Eigen::AlignedBox3d BoundsOf(const MeshChunk& mesh);

}  // namespace rvsm

#endif  // RVSM_CORE_MESH_JOINED_MESH_H_
