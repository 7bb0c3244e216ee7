// Writes a mesh as glTF 2.0.
#ifndef RVSM_CLI_EXPORT_GLTF_WRITER_H_
#define RVSM_CLI_EXPORT_GLTF_WRITER_H_

#include <filesystem>

#include "absl/status/status.h"
#include "rvsm/map_spec.h"
#include "rvsm/mesh.h"

namespace rvsm::cli {

// A .glb, or else JSON with the data inside it. The mesh has best classes, and is not empty.
absl::Status WriteGltf(const std::filesystem::path& path, bool binary, const MapSpec& spec,
                       const MeshChunk& mesh);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_GLTF_WRITER_H_
