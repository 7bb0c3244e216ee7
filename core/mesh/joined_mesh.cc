#include "core/mesh/joined_mesh.h"

#include "absl/container/flat_hash_set.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<MeshChunk> JoinMesh(const std::function<absl::Status(const MeshReceiver&)>& query) {
  MeshChunk mesh;
  const auto key = [&mesh](uint32_t i) {
    const Eigen::Vector3d& at = mesh.vertices[i];
    const Eigen::Vector3f& normal = mesh.normals[i];
    return std::tuple(at.x(), at.y(), at.z(), normal.x(), normal.y(), normal.z());
  };
  const auto hash = [key](uint32_t i) { return absl::HashOf(key(i)); };
  const auto same = [key](uint32_t a, uint32_t b) { return key(a) == key(b); };
  absl::flat_hash_set<uint32_t, decltype(hash), decltype(same)> known(0, hash, same);
  RVSM_RETURN_IF_ERROR(query([&](const MeshChunk& chunk) {
    std::vector<uint32_t> numbers;
    for (size_t i = 0; i < chunk.vertices.size(); ++i) {
      mesh.vertices.push_back(chunk.vertices[i]), mesh.normals.push_back(chunk.normals[i]);
      const auto [it, added] = known.insert(static_cast<uint32_t>(mesh.vertices.size() - 1));
      numbers.push_back(*it);
      if (added) {
        mesh.answers.best_class.push_back(chunk.answers.best_class[i]);
        mesh.answers.confidence.push_back(chunk.answers.confidence[i]);
      } else {
        mesh.vertices.pop_back(), mesh.normals.pop_back();
      }
    }
    for (const auto& [a, b, c] : chunk.triangles)
      mesh.triangles.push_back({numbers[a], numbers[b], numbers[c]});
    mesh.answers.freshness = chunk.answers.freshness;
    if (mesh.triangles.size() <= kMostJoinedTriangles) return absl::OkStatus();
    return Invalid("the mesh has more than ", kMostJoinedTriangles,
                   " triangles; take it in parts with --box");
  }));
  return mesh;
}

Eigen::AlignedBox3d BoundsOf(const MeshChunk& mesh) {
  Eigen::AlignedBox3d bounds;
  for (const Eigen::Vector3d& vertex : mesh.vertices) bounds.extend(vertex);
  return bounds;
}

}  // namespace rvsm
