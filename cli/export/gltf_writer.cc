#include "cli/export/gltf_writer.h"

#include "absl/strings/escaping.h"
#include "cli/export/cloud_writer.h"
#include "core/bytes.h"
#include "core/mesh/joined_mesh.h"
#include "core/status_macros.h"
#include "files/output_file.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

// The numbers that the format gives to types and to uses of a buffer.
constexpr int kGltfByte = 5121, kGltfUint = 5125, kGltfFloat = 5126;
constexpr int kGltfVertices = 34962, kGltfIndices = 34963;

// The one buffer, with a view and an accessor for each array in it.
struct GltfArrays {
  std::string bytes;
  Json views = Json::array(), accessors = Json::array();

  // Returns the accessor's number. `entry` gives whole words.
  template <typename Entry>
  size_t Add(size_t count, Json accessor, int target, Entry entry) {
    const size_t start = bytes.size();
    for (size_t i = 0; i < count; ++i) AppendFixed(bytes, entry(i));
    accessor["bufferView"] = views.size(), accessor["count"] = count;
    views.push_back({{"buffer", 0},
                     {"byteOffset", start},
                     {"byteLength", bytes.size() - start},
                     {"target", target}});
    accessors.push_back(std::move(accessor));
    return accessors.size() - 1;
  }
};

std::array<float, 3> FloatsOf(const Eigen::Vector3d& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}

Json AddPrimitive(const MapSpec& spec, const MeshChunk& mesh, const Eigen::Vector3d& origin,
                  GltfArrays& arrays) {
  const auto floats = [](const char* type) {
    return Json{{"componentType", kGltfFloat}, {"type", type}};
  };
  const auto attribute = [&](Json accessor, auto entry) {
    return arrays.Add(mesh.vertices.size(), std::move(accessor), kGltfVertices, entry);
  };
  const Eigen::AlignedBox3d bounds = BoundsOf(mesh);
  Json positions = floats("VEC3"), attributes;
  positions["min"] = FloatsOf(bounds.min() - origin),
  positions["max"] = FloatsOf(bounds.max() - origin);
  const std::vector<uint8_t>& classes = mesh.answers.best_class;
  const Palette colors = PaletteOf(spec);
  attributes["POSITION"] =
      attribute(positions, [&](size_t i) { return FloatsOf(mesh.vertices[i] - origin); });
  attributes["NORMAL"] =
      attribute(floats("VEC3"), [&](size_t i) { return FloatsOf(mesh.normals[i].cast<double>()); });
  attributes["COLOR_0"] = attribute(
      {{"componentType", kGltfByte}, {"type", "VEC4"}, {"normalized", true}}, [&](size_t i) {
        const auto [red, green, blue] = colors[classes[i]];
        return std::array<uint8_t, 4>{red, green, blue, 255};
      });
  attributes["_CLASS"] =
      attribute(floats("SCALAR"), [&](size_t i) { return static_cast<float>(classes[i]); });
  attributes["_CONFIDENCE"] =
      attribute(floats("SCALAR"), [&](size_t i) { return mesh.answers.confidence[i]; });
  const size_t indices =
      arrays.Add(3 * mesh.triangles.size(), {{"componentType", kGltfUint}, {"type", "SCALAR"}},
                 kGltfIndices, [&](size_t i) { return mesh.triangles[i / 3][i % 3]; });
  return {{"attributes", attributes}, {"indices", indices}};
}

absl::Status WriteGlb(OutputFile& file, std::string json, std::string_view bytes) {
  json.append((4 - json.size() % 4) % 4, ' ');
  std::string head = "glTF";
  AppendFixed(head,
              std::array<uint32_t, 3>{2, static_cast<uint32_t>(28 + json.size() + bytes.size()),
                                      static_cast<uint32_t>(json.size())});
  head += "JSON" + json;
  AppendFixed(head, static_cast<uint32_t>(bytes.size()));
  RVSM_RETURN_IF_ERROR(file.Write(head.append("BIN\0", 4)));
  return file.Write(bytes);
}

}  // namespace

absl::Status WriteGltf(const std::filesystem::path& path, bool binary, const MapSpec& spec,
                       const MeshChunk& mesh) {
  // Its positions are floats, so a mesh that lies far out is given from a place near it.
  const Eigen::AlignedBox3d bounds = BoundsOf(mesh);
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  if (NeedsDoubles(bounds)) origin = bounds.center().array().round();
  GltfArrays arrays;
  const Json primitive = AddPrimitive(spec, mesh, origin, arrays);
  Json names = Json::array(), buffer = {{"byteLength", arrays.bytes.size()}};
  for (const SemanticClass& one : spec.classes) names.push_back(one.name);
  if (!binary)
    buffer["uri"] = "data:application/octet-stream;base64," + absl::Base64Escape(arrays.bytes);
  // glTF has y up, so the node turns the map's x, y, z into x, z, -y. The matrix is by columns.
  const Json matrix = {1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, origin.x(), origin.z(), -origin.y(), 1};
  const std::string json =
      JsonText({{"asset", {{"version", "2.0"}, {"generator", "rvsm"}}},
                {"scene", 0},
                {"scenes", Json::array({{{"nodes", Json::array({0})}}})},
                {"nodes", Json::array({{{"name", spec.name}, {"mesh", 0}, {"matrix", matrix}}})},
                {"meshes", Json::array({{{"name", spec.name},
                                         {"primitives", Json::array({primitive})},
                                         {"extras", {{"classes", names}}}}})},
                {"accessors", arrays.accessors},
                {"bufferViews", arrays.views},
                {"buffers", Json::array({std::move(buffer)})}});
  OutputFile file(path);
  RVSM_RETURN_IF_ERROR(binary ? WriteGlb(file, json, arrays.bytes) : file.Write(json));
  return file.Commit();
}

}  // namespace rvsm::cli
