#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "cli/shared_flags.h"
#include "core/spec/names.h"
#include "files/output_file.h"

namespace rvsm::cli {
namespace {

struct GridFlags : MapFlags {
  std::string box, out;
  double resolution_m = 0.4;
  bool occupied_only = false;
};

absl::Status Grid(const GridFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.DescribeMap(flags.map));
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, ParseBox(flags.box, info));
  const GridQuery query{box, flags.resolution_m, {Detail::kBestClass, true}, flags.occupied_only};
  OutputFile file(flags.out);
  RVSM_RETURN_IF_ERROR(file.Write("x,y,z,state,class,confidence\n"));
  RVSM_RETURN_IF_ERROR(client.QueryGrid(flags.map, query, [&](const GridChunk& chunk) {
    std::string rows;
    for (size_t i = 0; i < chunk.indices.size(); ++i) {
      const Eigen::Vector3d center = chunk.Center(query, i);
      absl::StrAppendFormat(&rows, "%.4f,%.4f,%.4f,%s,%s,%.3f\n", center.x(), center.y(),
                            center.z(), StateName(chunk.answers.occupancy[i]),
                            CsvField(ClassName(info.spec, chunk.answers.best_class[i])),
                            chunk.answers.confidence[i]);
    }
    return file.Write(rows);
  }));
  return file.Commit();
}

}  // namespace

Command GridCommand() {
  const auto flags = std::make_shared<GridFlags>();
  return {"grid", "Write a 3D grid of states and classes as CSV",
          "rvsm grid --map town --resolution 0.5 --occupied-only --out cells.csv",
          flags->With({
              {"--box", &flags->box, kBoxForm, "The region; the whole map if left out"},
              {"--resolution", &flags->resolution_m, "METRES", "The side of a cell"},
              {"--occupied-only", &flags->occupied_only, "", "Leave out free and unknown cells"},
              {"--out", &flags->out, "OUT.csv", "Where to write a row a cell", true},
          }),
          [flags] { return Grid(*flags); }};
}

}  // namespace rvsm::cli
