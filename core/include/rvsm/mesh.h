// The surfaces that a map holds, as triangles.
#ifndef RVSM_MESH_H_
#define RVSM_MESH_H_

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

#include "rvsm/answers.h"

namespace rvsm {

// The surfaces of the voxels whose centres are in the box, with vertices about a voxel apart. The
// cost follows what the box holds, not its size.
struct MeshQuery {
  Eigen::AlignedBox3d box;
  Fields fields;
};

// A part of the mesh. Where parts meet, each has its own copy of the same vertices. A floor or a
// wall is one sheet, so draw both sides of the triangles.
struct MeshChunk {
  std::vector<Eigen::Vector3d> vertices;  // Map frame.
  std::vector<Eigen::Vector3f> normals;   // Unit vectors.
  // Indices into this chunk's vertices, anticlockwise from the side that the normals point to.
  std::vector<std::array<uint32_t, 3>> triangles;
  Answers answers;  // An entry a vertex.
};

}  // namespace rvsm

#endif  // RVSM_MESH_H_
