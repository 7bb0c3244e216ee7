#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "cli/queries/distance_flags.h"
#include "cli/queries/distance_writer.h"
#include "cli/queries/queried_map.h"
#include "core/spec/names.h"
#include "core/spec/quoted.h"
#include "files/output_file.h"
#include "readers/text/line_reader.h"

namespace rvsm::cli {
namespace {

struct GridFlags : QueriedMapFlags {
  std::string box, out, field = "state";
  double resolution_m = 0.4;
  bool occupied_only = false;
  DistanceFlags distance;
};

absl::Status SaveDistanceGrid(const GridFlags& flags, const QueriedMap& map, const MapSpec& spec,
                              const Eigen::AlignedBox3d& box) {
  const std::string extension = ExtensionOf(flags.out);
  if (flags.occupied_only || (extension != ".npy" && extension != ".csv"))
    return Invalid(
        "with --field distance, --out must end in .npy or .csv, and every cell is written");
  RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, flags.distance.Parse(spec));
  RVSM_ASSIGN_OR_RETURN(const DistanceGrid grid, map.Ask([&](auto& source, auto&... name) {
    return source.QueryDistanceGrid(name..., {box, flags.resolution_m, options});
  }));
  DistanceWriter writer(extension == ".npy" ? AnswerForm::kNpy : AnswerForm::kCsv, spec);
  OutputFile file(flags.out);
  RVSM_RETURN_IF_ERROR(file.Write(writer.Head({grid.size[2], grid.size[1], grid.size[0]})));
  std::vector<Eigen::Vector3d> row(grid.size[0]);
  for (uint32_t k = 0, first = 0; k < grid.size[2]; ++k) {
    for (uint32_t j = 0; j < grid.size[1]; ++j, first += grid.size[0]) {
      for (uint32_t i = 0; i < row.size(); ++i)
        row[i] = box.min().array() + flags.resolution_m * (Eigen::Array3d(i, j, k) + 0.5);
      RVSM_RETURN_IF_ERROR(file.Write(writer.Rows(row, grid.cells, first)));
    }
  }
  return file.Commit();
}

absl::Status Grid(const GridFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, ParseBox(flags.box, info));
  if (flags.field == "distance") return SaveDistanceGrid(flags, map, info.spec, box);
  if (flags.field != "state")
    return Invalid("--field is state or distance, found ", Quoted(flags.field));
  RVSM_RETURN_IF_ERROR(flags.distance.CheckUnused("--field distance"));
  const GridQuery query{box, flags.resolution_m, {Detail::kBestClass, true}, flags.occupied_only};
  OutputFile file(flags.out);
  RVSM_RETURN_IF_ERROR(file.Write("x,y,z,state,class,confidence\n"));
  RVSM_RETURN_IF_ERROR(map.Ask([&](auto& source, auto&... name) {
    return source.QueryGrid(name..., query, [&](const GridChunk& chunk) {
      std::string rows;
      for (size_t i = 0; i < chunk.indices.size(); ++i) {
        const Eigen::Vector3d center = chunk.Center(query, i);
        absl::StrAppendFormat(&rows, "%.4f,%.4f,%.4f,%s,%s,%.3f\n", center.x(), center.y(),
                              center.z(), StateName(chunk.answers.occupancy[i]),
                              CsvField(ClassName(info.spec, chunk.answers.best_class[i])),
                              chunk.answers.confidence[i]);
      }
      return file.Write(rows);
    });
  }));
  return file.Commit();
}

}  // namespace

Command GridCommand() {
  const auto flags = std::make_shared<GridFlags>();
  return {"grid", "Write a 3D grid of states and classes, or of distances",
          "rvsm grid --map town --resolution 0.5 --occupied-only --out cells.csv",
          flags->With(flags->distance.With({
              {"--box", &flags->box, kBoxForm, "The region; the whole map if left out"},
              {"--resolution", &flags->resolution_m, "METRES", "The side of a cell"},
              {"--occupied-only", &flags->occupied_only, "", "Leave out free and unknown cells"},
              {"--out", &flags->out, "OUT.csv", "Where to write a row a cell", true},
              {"--field", &flags->field, "FIELD",
               "state, or distance, which can also be written as .npy"},
          })),
          [flags] { return Grid(*flags); }};
}

}  // namespace rvsm::cli
