#include <map>

#include "cli/batches/recording_flags.h"
#include "cli/batches/revision_flags.h"
#include "cli/progress_bar.h"
#include "readers/tables/correction_file.h"
#include "rvsm/limits.h"

namespace rvsm::cli {
namespace {

struct CorrectFlags : MapFlags {
  RecordingFlags input;
  std::string source = "files";
  bool partial = false, wait = false;
};

// Of the batches with its time and size, the ids of those that the scan was sent as.
absl::StatusOr<std::vector<uint64_t>> IdsOf(const Batch& scan, std::vector<BatchInfo> alike) {
  // The ids that a vehicle chose say nothing about the points.
  const auto same = [&](const BatchInfo& batch) { return SamePoints(batch.id, scan.id); };
  if (std::ranges::any_of(alike, same)) std::erase_if(alike, std::not_fn(same));
  const auto place = [](const BatchInfo& batch) {
    return batch.map_from_sensor ? std::optional(batch.map_from_sensor->matrix()) : std::nullopt;
  };
  std::vector<uint64_t> ids;
  const BatchInfo* first = nullptr;
  for (const BatchInfo& batch : alike) {
    ids.push_back(batch.id);
    if (batch.state == BatchState::kRetracted) continue;
    if (first == nullptr) first = &batch;
    if (place(batch) != place(*first))
      return Invalid("the scan at time ", FormatSeconds(scan.time_ns), " could be batch ",
                     first->id, " or ", batch.id,
                     ", which have different poses; give a file of batch ids and poses");
  }
  return ids;
}

absl::StatusOr<std::vector<Correction>> MatchRecording(const Client& client,
                                                       const CorrectFlags& flags,
                                                       RevisionCounts& counts) {
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.DescribeMap(flags.map));
  RVSM_ASSIGN_OR_RETURN(const std::vector<BatchInfo> batches,
                        client.ListBatches(flags.map, flags.source));
  std::map<std::pair<int64_t, uint64_t>, std::vector<BatchInfo>> by_time_and_size;
  for (const BatchInfo& batch : batches)
    by_time_and_size[{batch.time_ns, batch.points.sent()}].push_back(batch);
  const auto was_sent = [&](int64_t time_ns, uint64_t points) {
    return by_time_and_size.contains({time_ns, points});
  };
  RVSM_ASSIGN_OR_RETURN(const auto recording, flags.input.Open(info.spec, {}, was_sent));
  Correction correction{flags.source};
  const ProgressBar bar;
  for (size_t i = 0; i < recording->size(); ++i) {
    bar.Show("reading", i, recording->size());
    RVSM_ASSIGN_OR_RETURN(const Batch scan, recording->Next());
    if (!scan.map_points.empty())
      return Invalid(
          "these points are in the map frame, with no pose to correct; give a file of batch ids "
          "and poses");
    const auto it = by_time_and_size.find({scan.time_ns, scan.size()});
    if (it != by_time_and_size.end()) {
      RVSM_ASSIGN_OR_RETURN(const std::vector<uint64_t> ids, IdsOf(scan, it->second));
      for (const uint64_t id : ids) correction.poses.push_back({id, scan.map_from_sensor});
    } else if (flags.partial) {
      ++counts.skipped;
    } else {
      return absl::NotFoundError(absl::StrCat(
          "the map has no batch of source ", flags.source, " with time ",
          FormatSeconds(scan.time_ns), " and ", scan.size(),
          " points; give the --source and --start-time it was ingested with, or --partial"));
    }
  }
  return std::vector{correction};
}

absl::Status Correct(const CorrectFlags& flags) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", flags.source));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RevisionCounts total;
  std::error_code error;
  const std::filesystem::path path = flags.input.path;
  const bool is_recording =
      is_directory(path, error) || !flags.input.poses.empty() || IsBagFile(path);
  RVSM_ASSIGN_OR_RETURN(const std::vector<Correction> corrections,
                        is_recording ? MatchRecording(client, flags, total)
                                     : ReadCorrections(flags.input.path, flags.source));
  for (const Correction& correction : corrections) {
    for (std::span<const PoseCorrection> rest = correction.poses; !rest.empty();) {
      const auto part = rest.first(std::min(rest.size(), kMaxCorrections));
      const auto counts = client.CorrectPoses(
          flags.map, {correction.source, {part.begin(), part.end()}, 0, flags.partial});
      if (!counts.ok())
        return total.changed == 0 ? counts.status()
                                  : Within(counts.status(), "corrected ", total.changed,
                                           " batches, but the next request failed");
      total = {total.changed + counts->changed, total.unchanged + counts->unchanged,
               total.skipped + counts->skipped};
      rest = rest.subspan(part.size());
    }
  }
  ReportRevision("corrected", total);
  return flags.wait ? client.WaitUntilTrained(flags.map) : absl::OkStatus();
}

}  // namespace

Command CorrectCommand() {
  const auto flags = std::make_shared<CorrectFlags>();
  return {"correct", "Give earlier batches new poses",
          "rvsm correct sequences/00 --map town --wait",
          flags->With(flags->input.With(
              "An ingested recording whose poses have changed, or a file of batch ids and poses",
              {
                  {"--source", &flags->source, "NAME", "Whose batches, unless the file says"},
                  {"--partial", &flags->partial, "",
                   "Skip batches that are unknown or have left the log"},
                  {"--wait", &flags->wait, "", "Return once the map reflects it"},
              })),
          [flags] { return Correct(*flags); }};
}

}  // namespace rvsm::cli
