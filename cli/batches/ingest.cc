#include <future>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/batches/recording_flags.h"
#include "cli/batches/spec_flags.h"
#include "cli/progress_bar.h"

namespace rvsm::cli {
namespace {

struct IngestFlags : MapFlags {
  RecordingFlags input;
  SpecFlags spec;
  std::string source = "files";
  std::vector<std::string> body;
  bool compact = false, wait = false;
};

absl::StatusOr<Body> ParseBody(const std::vector<std::string>& boxes) {
  if (std::ranges::count(boxes, "none") > 0) {
    if (boxes.size() > 1) return Invalid("--body none cannot go with another --body");
    return Body(1);
  }
  Body body;
  for (const std::string& box : boxes) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<double> v, ParseList("--body", box, 6, kBoxForm));
    body.push_back({{v[0], v[1], v[2]}, {v[3], v[4], v[5]}});
  }
  RVSM_RETURN_IF_ERROR(Within(ValidateBody(body), "--body"));
  return body;
}

absl::StatusOr<Batch> NextBatch(const IngestFlags& flags, const Body& body, Recording& recording) {
  RVSM_ASSIGN_OR_RETURN(Batch batch, recording.Next());
  batch.source = flags.source;
  if (batch.map_points.empty()) {
    batch.body = body;
  } else if (!body.empty() && body != Body(1)) {
    return Invalid(
        "--body is in the sensor's frame, so it needs scans with poses; these points are in the "
        "map's frame");
  }
  return batch;
}

// Creates the map only once the first batch has been read.
absl::StatusOr<Ack> SendAll(const Client& client, const IngestFlags& flags, const MapSpec& spec,
                            const Body& body, Recording& recording) {
  Batch batch;
  if (recording.size() > 0) {
    RVSM_ASSIGN_OR_RETURN(batch, NextBatch(flags, body, recording));
  }
  RVSM_ASSIGN_OR_RETURN(const MapInfo map, client.CreateMap(spec));
  // Another source may have created it meanwhile, or the server may not know a setting.
  RVSM_RETURN_IF_ERROR(flags.spec.CheckAgainst(map.spec));
  const ProgressBar bar;
  IngestStream stream = client.OpenIngest(flags.map);
  for (size_t i = 0; i < recording.size(); ++i) {
    bar.Show("sending", i, recording.size());
    if (i > 0) {
      RVSM_ASSIGN_OR_RETURN(batch, NextBatch(flags, body, recording));
    }
    if (!stream.Send(batch, flags.compact ? kCompactStepM : 0).ok()) break;
  }
  absl::StatusOr<Ack> ack = stream.Finish();
  if (ack.ok()) return ack;
  return Within(ack.status(), "stopped with ",
                stream.acknowledged().batches + stream.acknowledged().duplicates, " of ",
                recording.size(), " batches stored");
}

absl::Status WaitForTraining(const Client& client, const std::string& map) {
  const ProgressBar bar;
  auto trained = std::async(std::launch::async, [&] { return client.WaitUntilTrained(map); });
  uint64_t most = 0;
  while (trained.wait_for(std::chrono::milliseconds(200)) != std::future_status::ready) {
    if (const absl::StatusOr<MapInfo> info = client.DescribeMap(map); info.ok()) {
      most = std::max(most, info->pending_tiles);
      bar.Show("training", most - info->pending_tiles, most);
    }
  }
  return trained.get();
}

void Report(const Ack& ack) {
  absl::PrintF("accepted %d points in %d batches\n", ack.points.accepted, ack.batches);
  const auto mention = [](uint64_t count, const char* what) {
    if (count > 0) absl::PrintF("%d %s\n", count, what);
  };
  mention(ack.duplicates - ack.retracted, "batches were in the map already");
  mention(ack.retracted,
          "batches were retracted and stay out; another --source would add them anew");
  mention(ack.points.ignored_label, "points have an ignored label and count only as obstacles");
  mention(ack.points.undeclared_label,
          "points have an undeclared label and count only as obstacles");
  mention(ack.points.non_finite, "points were dropped as not finite");
  mention(ack.points.out_of_range - ack.points.on_body, "points were dropped as out of range");
  mention(ack.points.on_body, "points were dropped as returns from the vehicle's body; see --body");
  if (ack.clock_warnings > 0) {
    absl::FPrintF(stderr,
                  "warning: %d of %d batches have a doubtful time: %s. --start-time is added to "
                  "the scans' times\n",
                  ack.clock_warnings, ack.batches, ack.clock_warning);
  }
  if (!ack.undeclared_labels.empty()) {
    absl::FPrintF(stderr, "warning: labels not in the map's class table: %s\n",
                  absl::StrJoin(ack.undeclared_labels, ", "));
  }
}

absl::Status Ingest(const IngestFlags& flags) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", flags.source));
  RVSM_ASSIGN_OR_RETURN(const Body body, ParseBody(flags.body));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const ClassTable table, flags.spec.TableFor(client, flags.map));
  RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Recording> recording,
                        flags.input.Open(table.spec, table.colors));
  RVSM_ASSIGN_OR_RETURN(const Ack ack, SendAll(client, flags, table.spec, body, *recording));
  Report(ack);
  return flags.wait ? WaitForTraining(client, flags.map) : absl::OkStatus();
}

}  // namespace

Command IngestCommand() {
  const auto flags = std::make_shared<IngestFlags>();
  return {
      "ingest", "Add scans to a map, creating it if needed",
      "rvsm ingest sequences/00 --map town --classes semantic-kitti --wait",
      flags->With(flags->input.With(
          "A cloud (PLY, PCD, CSV, XYZ, .npy) or a folder of them, a SemanticKITTI sequence, an "
          "RGB-D folder or a ROS 2 bag",
          flags->spec.With({
              {"--wait", &flags->wait, "", "Return once all that was sent is trained"},
              {"--compact", &flags->compact, "",
               "Round posed scans to 1 cm, for an eighth of the bytes"},
              {"--source", &flags->source, "NAME", "Who measured the scans"},
              {"--body", &flags->body, "X0,Y0,Z0,X1,Y1,Z1|none",
               "A box of the vehicle in the sensor's frame, its hull first; returns inside are "
               "dropped"},
          }))),
      [flags] { return Ingest(*flags); }};
}

}  // namespace rvsm::cli
