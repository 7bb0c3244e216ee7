// A mesh query's chunks, joined into one mesh in memory.
#ifndef RVSM_CLI_EXPORT_WHOLE_MESH_H_
#define RVSM_CLI_EXPORT_WHOLE_MESH_H_

#include "absl/status/statusor.h"
#include "rvsm/client.h"

namespace rvsm::cli {

// A binary glTF of this many stays under its 4 GiB.
inline constexpr size_t kMostExportedTriangles = 30'000'000;

// With best classes. Vertices that the chunks share are there once.
absl::StatusOr<MeshChunk> FetchWholeMesh(const Client& client, const std::string& map,
                                         const Eigen::AlignedBox3d& box);

Eigen::AlignedBox3d BoundsOf(const MeshChunk& mesh);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_WHOLE_MESH_H_
