// Answers a mesh query a chunk at a time. Each face between a solid voxel and another kind becomes
// two triangles, whose corners are moved onto the surface: Gibson's surface nets (1998), with a
// fitted plane in place of the relaxation.
#ifndef RVSM_CORE_MESH_MESH_QUERY_H_
#define RVSM_CORE_MESH_MESH_QUERY_H_

#include <functional>

#include "core/query/map_reader.h"
#include "rvsm/mesh.h"

namespace rvsm {

// Calls `emit` at least once, and stops at its first error.
absl::Status QueryMesh(MapReader& map, const MeshQuery& query,
                       const std::function<absl::Status(const MeshChunk&)>& emit);

}  // namespace rvsm

#endif  // RVSM_CORE_MESH_MESH_QUERY_H_
