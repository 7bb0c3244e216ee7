#include <future>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/batches/recording_flags.h"
#include "cli/progress_bar.h"
#include "readers/tables/class_file.h"

namespace rvsm::cli {
namespace {

struct IngestFlags : MapFlags {
  RecordingFlags input;
  std::string classes, source = "files";
  std::optional<double> tile_size_m, min_range_m, max_range_m, free_range_m;
  bool compact = false, wait = false;
};

// What the flags leave out is taken from the existing map, so only a real conflict is refused.
absl::StatusOr<MapSpec> SpecFor(const Client& client, const IngestFlags& flags) {
  const absl::StatusOr<MapInfo> existing = client.DescribeMap(flags.map);
  if (!existing.ok() && !absl::IsNotFound(existing.status())) return existing.status();
  if (!existing.ok() && flags.classes.empty()) {
    return Invalid("map ", flags.map, " does not exist yet; give --classes to create it");
  }
  RVSM_ASSIGN_OR_RETURN(const MapSpec given,
                        flags.classes.empty() ? existing->spec : LoadClasses(flags.classes));
  MapSpec spec = existing.ok() ? existing->spec : given;
  spec.name = flags.map;
  spec.classes = given.classes;
  spec.ignored_labels = given.ignored_labels;
  spec.tile_size_m = flags.tile_size_m.value_or(spec.tile_size_m);
  spec.min_range_m = flags.min_range_m.value_or(spec.min_range_m);
  spec.max_range_m = flags.max_range_m.value_or(spec.max_range_m);
  spec.free_range_m = flags.free_range_m.value_or(spec.free_range_m);
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
  return spec;
}

absl::StatusOr<Ack> SendAll(const Client& client, const IngestFlags& flags, Recording& recording) {
  const ProgressBar bar;
  IngestStream stream = client.OpenIngest(flags.map);
  for (size_t i = 0; i < recording.size(); ++i) {
    bar.Show("sending", i, recording.size());
    RVSM_ASSIGN_OR_RETURN(Batch batch, recording.Next());
    batch.source = flags.source;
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
  mention(ack.points.out_of_range, "points were dropped as out of range");
  if (!ack.undeclared_labels.empty()) {
    absl::FPrintF(stderr, "warning: labels not in the map's class table: %s\n",
                  absl::StrJoin(ack.undeclared_labels, ", "));
  }
}

absl::Status Ingest(const IngestFlags& flags) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", flags.source));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MapSpec spec, SpecFor(client, flags));
  RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Recording> recording, flags.input.Open(spec));
  RVSM_RETURN_IF_ERROR(client.CreateMap(spec).status());
  RVSM_ASSIGN_OR_RETURN(const Ack ack, SendAll(client, flags, *recording));
  Report(ack);
  return flags.wait ? WaitForTraining(client, flags.map) : absl::OkStatus();
}

}  // namespace

Command IngestCommand() {
  const auto flags = std::make_shared<IngestFlags>();
  return {
      "ingest", "Add labelled scans to a map, creating it if needed",
      "rvsm ingest sequences/00 --map town --classes semantic-kitti --wait",
      flags->With(flags->input.With(
          "A cloud (PLY, PCD, CSV, XYZ, .npy) or a folder of them, a SemanticKITTI sequence, an "
          "RGB-D folder or an MCAP bag",
          {
              {"--classes", &flags->classes, "PRESET|FILE",
               "semantic-kitti, nyu13, or a file of id,name,colour rows"},
              {"--wait", &flags->wait, "", "Return once all that was sent is trained"},
              {"--compact", &flags->compact, "",
               "Round posed scans to 1 cm, for an eighth of the bytes"},
              {"--source", &flags->source, "NAME", "Who measured the scans"},
              {"--tile-size", &flags->tile_size_m, "METRES",
               "A new map's scale (4; nyu13 has 2.5)"},
              {"--min-range", &flags->min_range_m, "METRES", "A new map drops nearer points (0.1)"},
              {"--max-range", &flags->max_range_m, "METRES",
               "A new map drops farther points (300)"},
              {"--free-range", &flags->free_range_m, "METRES",
               "A new map marks free space this far (10 tiles)"},
          })),
      [flags] { return Ingest(*flags); }};
}

}  // namespace rvsm::cli
