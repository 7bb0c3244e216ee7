#include "absl/strings/str_format.h"
#include "cli/export/cloud_writer.h"
#include "cli/export/gltf_writer.h"
#include "cli/export/top_view.h"
#include "cli/queries/queried_map.h"
#include "core/mesh/joined_mesh.h"
#include "core/space/region.h"
#include "core/spec/quoted.h"
#include "readers/text/line_reader.h"

namespace rvsm::cli {
namespace {

constexpr double kUsualPicturePixels = 4096;

struct ExportFlags : QueriedMapFlags {
  std::string out, box, offset;
  std::optional<double> resolution_m;
  bool mesh = false;
};

absl::Status NothingInBox() {
  return absl::NotFoundError("the map has nothing in that box; `rvsm info` gives its bounds");
}

absl::StatusOr<Eigen::Vector3d> ParseOffset(const ExportFlags& flags) {
  if (flags.offset.empty()) return Eigen::Vector3d::Zero();
  RVSM_ASSIGN_OR_RETURN(const auto numbers, ParseList("--offset", flags.offset, 3, "X,Y,Z"));
  return Eigen::Vector3d(numbers.data());
}

absl::Status FinishCloud(CloudWriter& writer, const Eigen::AlignedBox3d& box) {
  RVSM_RETURN_IF_ERROR(writer.Finish());
  const Eigen::Vector3d middle = box.center();
  if (writer.has_doubles())
    absl::FPrintF(stderr,
                  "note: the coordinates are doubles, which PCL's point types do not take; "
                  "--offset %.0f,%.0f,%.0f brings them near zero, where they are floats\n",
                  middle.x(), middle.y(), middle.z());
  return absl::OkStatus();
}

// Gives the surface to `sink`, and returns the number of points.
template <typename Sink>
absl::StatusOr<uint64_t> FeedSurface(const QueriedMap& map, const SurfaceQuery& query, Sink& sink) {
  uint64_t count = 0;
  bool stale = false;
  RVSM_RETURN_IF_ERROR(map.Ask([&](auto& source, auto&... name) {
    return source.QuerySurface(name..., query, [&](const SurfaceChunk& chunk) {
      count += chunk.points.size();
      stale |= chunk.answers.freshness.pending_tiles > 0;
      return sink.Add(chunk);
    });
  }));
  if (count == 0) return NothingInBox();
  if (stale) NoteStillTraining();
  return count;
}

absl::Status ExportMesh(const ExportFlags& flags, const QueriedMap& map, const MapSpec& spec,
                        const Eigen::AlignedBox3d& box) {
  RVSM_ASSIGN_OR_RETURN(const MeshChunk mesh, JoinMesh([&](const MeshReceiver& receive) {
                          return map.Ask([&](auto& source, auto&... name) {
                            return source.QueryMesh(name..., {box}, receive);
                          });
                        }));
  if (mesh.triangles.empty()) return NothingInBox();
  if (mesh.answers.freshness.pending_tiles > 0) NoteStillTraining();
  if (const std::string extension = ExtensionOf(flags.out); extension == ".ply") {
    RVSM_ASSIGN_OR_RETURN(const Eigen::Vector3d offset, ParseOffset(flags));
    CloudWriter writer(flags.out, CloudWriter::Form::kPlyMesh, spec, BoundsOf(mesh), offset);
    RVSM_RETURN_IF_ERROR(writer.Add(mesh));
    RVSM_RETURN_IF_ERROR(FinishCloud(writer, BoundsOf(mesh)));
  } else {
    RVSM_RETURN_IF_ERROR(WriteGltf(flags.out, extension == ".glb", spec, mesh));
  }
  absl::PrintF("wrote %s: %d triangles and %d vertices, about %g m apart\n", flags.out,
               mesh.triangles.size(), mesh.vertices.size(), VoxelSizeM(spec));
  return absl::OkStatus();
}

absl::Status Export(const ExportFlags& flags) {
  const std::string extension = ExtensionOf(flags.out);
  const bool gltf = extension == ".glb" || extension == ".gltf", mesh = gltf || flags.mesh;
  if (!gltf && extension != ".ply" &&
      (mesh || (extension != ".pcd" && extension != ".csv" && extension != ".png"))) {
    return Invalid("--out must end in ", mesh ? "" : ".ply, .pcd, .csv or .png, or for a mesh in ",
                   ".ply, .glb or .gltf, found ", Quoted(flags.out));
  }
  if ((gltf || extension == ".png") && !flags.offset.empty())
    return Invalid("--offset is only for .ply, .pcd and .csv");
  if (mesh && flags.resolution_m)
    return Invalid("a mesh has the map's voxel size, so it takes no --resolution");
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  RVSM_RETURN_IF_ERROR(CheckWhole(info));
  if (info.bounds.isEmpty()) return absl::NotFoundError("the map is empty");
  RVSM_ASSIGN_OR_RETURN(Eigen::AlignedBox3d box, ParseBox(flags.box, info));
  RVSM_RETURN_IF_ERROR(ValidateBox(box));
  if (mesh) return ExportMesh(flags, map, info.spec, box);
  if (box.intersects(info.bounds)) box.clamp(info.bounds);
  double usual_m = info.spec.tile_size_m / kCellsPerTile;
  while (extension == ".png" && box.sizes().head<2>().maxCoeff() > kUsualPicturePixels * usual_m)
    usual_m *= 2;
  const SurfaceQuery query{box, flags.resolution_m.value_or(usual_m)};
  RVSM_RETURN_IF_ERROR(ValidateResolution(query.resolution_m));

  uint64_t count = 0;
  if (extension == ".png") {
    RVSM_ASSIGN_OR_RETURN(TopView view, TopView::Over(box, query.resolution_m, info.spec));
    RVSM_ASSIGN_OR_RETURN(count, FeedSurface(map, query, view));
    RVSM_RETURN_IF_ERROR(WritePng(flags.out, view.Draw()));
  } else {
    using enum CloudWriter::Form;
    RVSM_ASSIGN_OR_RETURN(const Eigen::Vector3d offset, ParseOffset(flags));
    CloudWriter writer(flags.out, extension == ".ply" ? kPly : (extension == ".pcd" ? kPcd : kCsv),
                       info.spec, box, offset);
    RVSM_ASSIGN_OR_RETURN(count, FeedSurface(map, query, writer));
    RVSM_RETURN_IF_ERROR(FinishCloud(writer, box));
  }
  absl::PrintF("wrote %s: %d points at %g m\n", flags.out, count, query.resolution_m);
  return absl::OkStatus();
}

}  // namespace

Command ExportCommand() {
  const auto flags = std::make_shared<ExportFlags>();
  return {
      "export", "Write a map as a coloured cloud or mesh, as CSV or as a picture from above",
      "rvsm export --map town --resolution 0.1 --out town.ply",
      flags->With({
          {"--out", &flags->out, "FILE", "A .ply, .pcd, .csv or .png, or a mesh as .glb or .gltf",
           true},
          {"--mesh", &flags->mesh, "", "Write triangles to the .ply, in place of points"},
          {"--box", &flags->box, kBoxForm, "The region; the whole map if left out"},
          {"--offset", &flags->offset, "X,Y,Z",
           "Subtracted from the coordinates, so that floats hold them"},
          {"--resolution", &flags->resolution_m, "METRES", "Between points (the map's cell size)"},
      }),
      [flags] { return Export(*flags); }};
}

}  // namespace rvsm::cli
