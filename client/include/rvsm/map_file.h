// Maps as files, with no server. docs/map-files.md and docs/merging.md show them in use.
#ifndef RVSM_MAP_FILE_H_
#define RVSM_MAP_FILE_H_

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "rvsm/mapper.h"

namespace rvsm {

struct SaveOptions {
  // The whole map if unset. Otherwise all that is over or under the box, whatever its heights are.
  std::optional<Eigen::AlignedBox3d> box;
  bool queries_only = false;  // A smaller file, which cannot be merged or given more scans.
};

struct MergeOptions {
  Eigen::Isometry3d map_from_file = Eigen::Isometry3d::Identity();
  bool align = false;  // That is a guess, which may be 2 m and 10 degrees off.
  // The file's parts are batches of this source. Empty means "merge-" and a digest of the file.
  std::string source;
  // Adds the file's classes that the map lacks. Otherwise their points are obstacles with no class.
  bool add_classes = false;
  bool zones = true;  // Adds the file's zones.
};

struct MergeReport {
  std::string source;
  Eigen::Isometry3d map_from_file = Eigen::Isometry3d::Identity();
  std::optional<Alignment> alignment;  // If it was aligned now.
  bool created = false;                // The map did not exist.
  uint64_t parts = 0;                  // Of the file.
  uint64_t new_parts = 0;              // That the map did not have yet.
  PointCounts points;                  // In those, counted by their confidence.
  std::vector<std::string> added_classes, missing_classes;
  std::vector<std::string> added_zones;  // With a number after any name that the map had already.
};

// A mapper that gives the answers of the map that was saved, and reads tiles as it needs them. It
// never writes to the file. A damaged tile is DATA_LOSS for the queries that need it.
absl::StatusOr<Mapper> OpenMapFile(const std::filesystem::path& file,
                                   const MapperOptions& options = {});

// Call Train first, or the file has the classes from before the latest batches. The file appears
// whole or not at all. Returns its size.
absl::StatusOr<uint64_t> SaveMapFile(const Mapper& mapper, const std::filesystem::path& file,
                                     const SaveOptions& options = {},
                                     const Mapper::CancelCheck& check = absl::OkStatus);

// As Client::MergeMapFile.
absl::StatusOr<MergeReport> MergeMapFile(Mapper& mapper, const std::filesystem::path& file,
                                         const MergeOptions& options = {},
                                         const Mapper::CancelCheck& check = absl::OkStatus);

}  // namespace rvsm

#endif  // RVSM_MAP_FILE_H_
