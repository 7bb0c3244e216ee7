#include "client/map_files/merging.h"

#include <chrono>
#include <set>

#include "absl/strings/str_format.h"
#include "client/map_files/moved_zones.h"
#include "core/binning/batch_checks.h"
#include "core/merge/part_binning.h"
#include "core/spec/label_table.h"

namespace rvsm {
namespace {

// A part's id has, from the top, some of the file's digest, the number of times that the file was
// retracted before, and the part's number.
constexpr int kPartBits = 20, kAttemptBits = 8;

// What the map has of the file already.
struct Earlier {
  uint64_t first_id = 0;
  std::set<uint64_t> parts;
  std::optional<Eigen::Isometry3d> map_from_file;
};

Earlier FindEarlier(const std::vector<BatchInfo>& batches, uint64_t digest) {
  Earlier earlier{digest >> (kPartBits + kAttemptBits) << (kPartBits + kAttemptBits)};
  const auto is_of = [&earlier](const BatchInfo& batch) {
    return batch.id >> kPartBits == earlier.first_id >> kPartBits;
  };
  // A retracted batch stays out for good, so a file that is merged after that needs new ids.
  while (std::ranges::any_of(batches, is_of) &&
         std::ranges::all_of(batches, [&](const BatchInfo& batch) {
           return !is_of(batch) || batch.state == BatchState::kRetracted;
         })) {
    earlier.first_id += uint64_t{1} << kPartBits;
  }
  for (const BatchInfo& batch : batches) {
    if (!is_of(batch)) continue;
    earlier.parts.insert(batch.id - earlier.first_id);
    if (batch.map_from_sensor) earlier.map_from_file = batch.map_from_sensor;
  }
  return earlier;
}

absl::Status MergedElsewhere(const std::string& source) {
  return absl::AlreadyExistsError(absl::StrCat(
      "the map has this file already, under another transform; retract source ", source, " first"));
}

absl::StatusOr<MapSpec> FindOrCreate(MergeTarget& target, const MapFileReader& file,
                                     const MergeOptions& options, MergeReport& report) {
  absl::StatusOr<MapSpec> found = target.Spec();
  if (!absl::IsNotFound(found.status())) return found;
  if (options.align) return Within(found.status(), "there is nothing to align with");
  MapSpec spec = file.spec();
  if (spec.scaled_by_tile)
    spec.free_range_m = FreeRangeM(spec), spec.voxel_size_m = VoxelSizeM(spec);
  spec.scaled_by_tile = false, spec.added_classes = 0;
  report.created = true;
  RVSM_ASSIGN_OR_RETURN(MapSpec created, target.Create(spec));
  if (spec.calibration != Calibration())
    RVSM_RETURN_IF_ERROR(Within(target.SetCalibration(spec.calibration),
                                "cannot give the new map the file's calibration"));
  return created;
}

absl::Status AddClasses(MergeTarget& target, MapSpec spec, const MapFileReader& file, bool wanted,
                        MergeReport& report) {
  for (SemanticClass one : file.spec().classes) {
    if (std::ranges::count(spec.classes, one.name, &SemanticClass::name) > 0) continue;
    (wanted ? report.added_classes : report.missing_classes).push_back(one.name);
    if (!wanted) continue;
    // The map's own labels keep their meaning.
    const LabelTable labels(spec);
    std::erase_if(one.labels,
                  [&labels](uint32_t label) { return labels[label] != LabelTable::kUndeclared; });
    RVSM_RETURN_IF_ERROR(Within(target.AddClass(one), "cannot add the class ", one.name));
  }
  return absl::OkStatus();
}

absl::Status CheckClassesOf(const std::vector<Zone>& zones, const MergeReport& report) {
  for (const Zone& zone : zones) {
    if (std::ranges::count(report.missing_classes, zone.class_name) > 0)
      return Invalid("the file's zone ", zone.name, " has the class ", zone.class_name,
                     ", which the map lacks; add the file's classes, or merge it without zones");
  }
  return absl::OkStatus();
}

// None is left out for its name, since it may be all that keeps vehicles off its ground.
absl::Status AddZones(MergeTarget& target, const std::vector<Zone>& present,
                      std::vector<Zone> zones, MergeReport& report) {
  std::set<std::string> names;
  for (const Zone& zone : present) names.insert(zone.name);
  for (Zone& zone : zones) {
    zone.source = report.source;
    // Another merge's copy would go with that merge.
    const auto is_same = [&zone](Zone other) {
      other.name = zone.name;
      if (other.source.empty()) other.source = zone.source;
      return other == zone;
    };
    if (std::ranges::any_of(present, is_same)) continue;
    const std::string stem = zone.name.substr(0, 58);
    for (int number = 2; !names.insert(zone.name).second; ++number)
      zone.name = absl::StrCat(stem, "-", number);
    RVSM_RETURN_IF_ERROR(Within(target.SetZone(zone), "cannot add the file's zone ", zone.name));
    report.added_zones.push_back(zone.name);
  }
  return absl::OkStatus();
}

absl::Status SendParts(MergeTarget& target, const FileToMerge& merge, const Earlier& earlier,
                       const CancelCheck& check, MergeReport& report) {
  for (size_t number = 0; number < merge.part_count(); ++number) {
    // If the transform of those is not known, the map compares one of them.
    if (earlier.parts.contains(number) &&
        (earlier.map_from_file || number != *earlier.parts.begin()))
      continue;
    RVSM_RETURN_IF_ERROR(check());
    v1::Batch batch;
    batch.set_source(report.source);
    batch.set_id(earlier.first_id + number);
    batch.set_time_ns(merge.file().index().newest_time_ns());
    RVSM_ASSIGN_OR_RETURN(*batch.mutable_map_part(), merge.Part(number, report.map_from_file));
    RVSM_RETURN_IF_ERROR(target.Send(std::move(batch)));
  }
  RVSM_ASSIGN_OR_RETURN(const Ack ack, target.Finish());
  report.new_parts = ack.batches, report.points = ack.points;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<MergeReport> MergeInto(MergeTarget& target, const std::filesystem::path& path,
                                      const MergeOptions& options, const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(Within(ValidatePose(options.map_from_file), "the transform"));
  RVSM_ASSIGN_OR_RETURN(FileToMerge merge, FileToMerge::Open(path, check));
  const MapFileReader& file = merge.file();
  if (std::chrono::nanoseconds(file.index().newest_time_ns()) >
      std::chrono::system_clock::now().time_since_epoch())
    return Invalid(file.name(), " has scans that are stamped in the future; is a clock wrong?");
  MergeReport report{options.source.empty() ? absl::StrFormat("merge-%012x", merge.digest() >> 16)
                                            : options.source,
                     options.map_from_file};
  RVSM_RETURN_IF_ERROR(ValidateName("source", report.source));
  RVSM_ASSIGN_OR_RETURN(const MapSpec spec, FindOrCreate(target, file, options, report));
  RVSM_RETURN_IF_ERROR(CheckVoxelsSuit(spec, VoxelSizeM(file.spec())));
  merge.SplitFor(spec);
  report.parts = merge.part_count();
  if (report.parts >> kPartBits != 0)
    return Invalid(file.name(), " is too large to merge; save it in boxes");
  // A server from before map files would take a part for an empty scan, and this call fails there.
  RVSM_ASSIGN_OR_RETURN(const std::vector<Zone> present, target.ListZones());
  RVSM_ASSIGN_OR_RETURN(const std::vector<BatchInfo> batches, target.ListBatches(report.source));
  const Earlier earlier = FindEarlier(batches, merge.digest());
  const bool has_all = report.parts > 0 && earlier.parts.size() >= report.parts;
  if (earlier.map_from_file) {
    if (!options.align && earlier.map_from_file->affine() != options.map_from_file.affine())
      return MergedElsewhere(report.source);
    report.map_from_file = *earlier.map_from_file;
  } else if (options.align) {
    RVSM_ASSIGN_OR_RETURN(const AlignQuery query,
                          merge.Surfaces(spec, options.map_from_file, check));
    RVSM_ASSIGN_OR_RETURN(report.alignment, target.Align(query));
    report.map_from_file = report.alignment->map_from_points;
  }
  if (has_all && options.align) return report;
  RVSM_ASSIGN_OR_RETURN(const auto zones, options.zones ? MovedZones(file, report.map_from_file)
                                                        : std::vector<Zone>());
  RVSM_RETURN_IF_ERROR(AddClasses(target, spec, file, options.add_classes && !has_all, report));
  RVSM_RETURN_IF_ERROR(CheckClassesOf(zones, report));
  // They go first, so that no ground is ever there without the zones that keep vehicles off it.
  RVSM_RETURN_IF_ERROR(AddZones(target, present, zones, report));
  const absl::Status sent = SendParts(target, merge, earlier, check, report);
  if (absl::IsAlreadyExists(sent)) return MergedElsewhere(report.source);
  RVSM_RETURN_IF_ERROR(Within(
      sent, "the merge stopped, and may be repeated or retracted as source ", report.source));
  return report;
}

}  // namespace rvsm
