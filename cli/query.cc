#include "absl/strings/str_format.h"
#include "cli/progress_bar.h"
#include "cli/shared_flags.h"
#include "client/formats/npy.h"
#include "client/formats/output_file.h"
#include "core/map/quoted.h"

namespace rvsm::cli {
namespace {

constexpr size_t kPointsAtOnce = 1 << 18;

struct QueryFlags : MapFlags {
  std::string points, out, field = "classes";
};

struct Output {
  Fields fields;
  std::vector<float> Answers::*values;
};

absl::StatusOr<Output> OutputFor(const std::string& field) {
  if (field == "classes") return Output{{Detail::kProbabilities}, &Answers::probabilities};
  if (field == "occupancy") return Output{{Detail::kNone, true}, &Answers::occupancy_probability};
  if (field == "uncertainty") return Output{{Detail::kUncertainty}, &Answers::uncertainty};
  return Invalid("--field is classes, occupancy or uncertainty, found ", Quoted(field));
}

absl::Status Query(const QueryFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Output output, OutputFor(flags.field));
  RVSM_ASSIGN_OR_RETURN(const NpyTable table, NpyTable::Open(flags.points, {"x", "y", "z"}));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.DescribeMap(flags.map));
  std::vector<size_t> shape = {table.rows()};
  if (output.values == &Answers::probabilities) shape.push_back(info.spec.classes.size());
  OutputFile file(flags.out);
  RVSM_RETURN_IF_ERROR(file.Write(NpyHeader("<f4", shape)));

  bool stale = false;
  std::vector<Eigen::Vector3d> points;
  for (size_t first = 0; first < table.rows(); first += kPointsAtOnce) {
    const ProgressBar bar;
    bar.Show("querying", first, table.rows());
    points.clear();
    for (size_t row = first; row < std::min(table.rows(), first + kPointsAtOnce); ++row) {
      points.emplace_back(table.At(row, 0), table.At(row, 1), table.At(row, 2));
    }
    RVSM_ASSIGN_OR_RETURN(const Answers answers, client.Query(flags.map, points, output.fields));
    RVSM_RETURN_IF_ERROR(file.WriteArray<float>(answers.*output.values));
    stale |= answers.freshness.pending_tiles > 0;
  }
  if (stale)
    absl::FPrintF(stderr,
                  "note: some tiles are still training; `rvsm ingest --wait` waits for them\n");
  return file.Commit();
}

}  // namespace

Command QueryCommand() {
  const auto flags = std::make_shared<QueryFlags>();
  return {"query", "Ask a map about a list of points",
          "rvsm query --map town --points points.npy --out probabilities.npy",
          flags->With({
              {"--points", &flags->points, "IN.npy", "N x 3 map-frame coordinates", true},
              {"--out", &flags->out, "OUT.npy", "Where to write the float32 answers", true},
              {"--field", &flags->field, "FIELD",
               "classes (N x classes, zeros where there is no model), occupancy (N, NaN where "
               "unknown) or uncertainty (N)"},
          }),
          [flags] { return Query(*flags); }};
}

}  // namespace rvsm::cli
