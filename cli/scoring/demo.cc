#include "absl/strings/str_format.h"
#include "cli/progress_bar.h"
#include "cli/scratch_folder.h"
#include "cli/serving/stop_signals.h"
#include "cli/shared_flags.h"
#include "core/query/scorer.h"
#include "files/image.h"
#include "server/server.h"
#include "sim/lidar.h"

namespace rvsm::cli {
namespace {

constexpr char kMap[] = "street";
constexpr double kMarginM = 15, kHalfWidthM = 17, kPixelM = 0.08;

struct DemoFlags {
  std::string out = "rvsm-demo.png";
  int scans = 80;
  bool serve = false;
  std::string listen = "127.0.0.1:0", http = "127.0.0.1:0";
};

// A scan a metre. Returns every fifth, to score against.
absl::StatusOr<std::vector<sim::Scan>> Drive(const Client& client, int count) {
  const sim::Scene street = sim::Street(-100, count + 100);
  const ProgressBar bar;
  std::vector<sim::Scan> kept;
  IngestStream stream = client.OpenIngest(kMap);
  for (int i = 0; i < count; ++i) {
    bar.Show("driving", i, count);
    sim::Scan scan = sim::ScanScene(street, i, -0.8, i);
    RVSM_RETURN_IF_ERROR(stream.Send(scan.ToBatch(i)));
    if (i % 5 == 0) kept.push_back(std::move(scan));
  }
  RVSM_RETURN_IF_ERROR(stream.Finish().status());
  RVSM_RETURN_IF_ERROR(client.WaitUntilTrained(kMap));
  return kept;
}

// Above, the labels that went in; below, the map's class at the same places. Both are seen from
// the top, with the tree crowns and upper floors cut away.
class Comparison {
 public:
  Comparison(MapSpec spec, int scans)
      : spec_(std::move(spec)),
        image_(static_cast<size_t>((scans + 2 * kMarginM) / kPixelM), 2 * kPanelRows + kGap,
               {255, 255, 255}),
        top_(image_.width * kPanelRows, -1e9) {}

  void Draw(const Eigen::Vector3d& point, uint32_t given, uint8_t mapped) {
    const double x = (point.x() + kMarginM) / kPixelM, y = (point.y() + kHalfWidthM) / kPixelM;
    if (x < 0 || y < 0 || x >= static_cast<double>(image_.width - 1) || y >= kPanelRows - 1 ||
        point.z() > 2.3 || mapped == kNoClass)
      return;
    for (int corner = 0; corner < 4; ++corner) {
      const size_t column = static_cast<size_t>(x) + corner % 2,
                   row = static_cast<size_t>(y) + corner / 2;
      double& top = top_[row * image_.width + column];
      if (point.z() < top) continue;
      top = point.z();
      image_.At(column, row + kPanelRows + kGap) = spec_.classes[given].color;
      image_.At(column, row) = spec_.classes[mapped].color;
    }
  }

  const Image& image() const { return image_; }

 private:
  static constexpr auto kPanelRows = static_cast<size_t>(2 * kHalfWidthM / kPixelM);
  static constexpr size_t kGap = 20;

  MapSpec spec_;
  Image image_;
  std::vector<double> top_;
};

void PrintScores(const MapInfo& info, const Score& input, const Score& map) {
  absl::PrintF("%d scans, %d points -> %d tiles, %d relevance vectors, %d kB\n\n", info.batches,
               info.points.accepted, info.tiles, info.relevance_vectors, info.model_bytes / 1000);
  const auto row = [](const std::string& name, double before, double after) {
    absl::PrintF("%-16s %6.1f%% %6.1f%%\n", name, 100 * before, 100 * after);
  };
  absl::PrintF("%-16s %7s %7s\n", "", "input", "map");
  row("accuracy", input.accuracy, map.accuracy);
  row("mean IoU", input.mean.iou, map.mean.iou);
  for (size_t k = 0; k < info.spec.classes.size(); ++k) {
    row("  " + info.spec.classes[k].name, input.classes[k].iou, map.classes[k].iou);
  }
}

absl::Status Demo(const DemoFlags& flags) {
  if (flags.scans < 1 || flags.scans > 500) return Invalid("--scans must be from 1 to 500");
  std::optional<StopSignals> signals;
  if (flags.serve) signals.emplace();
  const ScratchFolder folder;
  if (folder.path().empty())
    return absl::UnavailableError("cannot create a temporary folder; check TMPDIR");
  RVSM_ASSIGN_OR_RETURN(
      const auto server,
      Server::Start({.data = folder.path(), .listen = flags.listen, .http = flags.http}));
  RVSM_ASSIGN_OR_RETURN(const Client client, Client::Connect(server->address()));
  RVSM_RETURN_IF_ERROR(client.CreateMap(sim::StreetSpec(kMap)).status());
  RVSM_ASSIGN_OR_RETURN(const std::vector<sim::Scan> scans, Drive(client, flags.scans));
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.DescribeMap(kMap));

  Scorer input(sim::kLabelCount), map(sim::kLabelCount);
  Comparison picture(info.spec, flags.scans);
  for (const sim::Scan& scan : scans) {
    const std::vector<Eigen::Vector3d> points = scan.MapPoints();
    const std::vector<float> given = scan.Probabilities();
    RVSM_ASSIGN_OR_RETURN(const Answers answers,
                          client.Query(kMap, points, {Detail::kProbabilities}));
    for (size_t i = 0; i < points.size(); ++i) {
      input.Add(scan.truth[i], std::span(given).subspan(i * sim::kLabelCount, sim::kLabelCount));
      map.Add(scan.truth[i],
              std::span(answers.probabilities).subspan(i * sim::kLabelCount, sim::kLabelCount));
      picture.Draw(points[i], scan.labels[i], answers.best_class[i]);
    }
  }
  PrintScores(info, input.Result(), map.Result());
  RVSM_RETURN_IF_ERROR(WritePng(flags.out, picture.image()));
  absl::PrintF("\nwrote %s: the input labels above, the map below\n", flags.out);
  if (!signals) return absl::OkStatus();
  absl::PrintF("see it at http://%s/ or give commands --server %s; Ctrl-C stops the server\n",
               server->http_address(), server->address());
  std::fflush(stdout);
  while (!signals->Wait()) {
  }
  return absl::OkStatus();
}

}  // namespace

Command DemoCommand() {
  const auto flags = std::make_shared<DemoFlags>();
  return {"demo",
          "Map a simulated street on a temporary server, score it and draw it",
          "rvsm demo --out street.png",
          {{"--out", &flags->out, "OUT.png", "Where to write the picture"},
           {"--scans", &flags->scans, "N", "The length of the drive, at a scan a metre"},
           {"--serve", &flags->serve, "", "Leave the server up, and print the viewer's address"},
           {"--listen", &flags->listen, "HOST:PORT", "Its gRPC address"},
           {"--http", &flags->http, "HOST:PORT", "Its viewer's address"}},
          [flags] { return Demo(*flags); }};
}

}  // namespace rvsm::cli
