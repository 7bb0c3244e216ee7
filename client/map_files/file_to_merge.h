// A map file in the forms in which it goes into a map: parts, and points to align.
#ifndef RVSM_CLIENT_MAP_FILES_FILE_TO_MERGE_H_
#define RVSM_CLIENT_MAP_FILES_FILE_TO_MERGE_H_

#include "absl/container/flat_hash_map.h"
#include "client/map_files/map_file_reader.h"
#include "core/status_macros.h"
#include "rvsm/alignment.h"

namespace rvsm {

class FileToMerge {
 public:
  // Reads all of its evidence once, so that damage shows before anything is merged.
  static absl::StatusOr<FileToMerge> Open(const std::filesystem::path& path,
                                          const CancelCheck& check);

  const MapFileReader& file() const { return *file_; }
  // Of the evidence, so it is the same for two files of a map that has not changed.
  uint64_t digest() const { return digest_; }

  // Call it once. The same file always gives a map the same parts.
  void SplitFor(const MapSpec& map);
  size_t part_count() const { return parts_.size(); }
  absl::StatusOr<v1::MapPart> Part(size_t number, const Eigen::Isometry3d& map_from_file) const;
  // With the class indices of `map`.
  absl::StatusOr<AlignQuery> Surfaces(const MapSpec& map, const Eigen::Isometry3d& guess,
                                      const CancelCheck& check) const;

 private:
  std::vector<TileKey> Beside(const std::vector<TileKey>& own) const;

  std::shared_ptr<const MapFileReader> file_;
  uint64_t digest_ = 0;
  absl::flat_hash_map<TileKey, uint64_t> sizes_;  // Of each tile's evidence, unpacked.
  std::vector<std::vector<TileKey>> parts_;       // Each in ascending order.
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_MAP_FILES_FILE_TO_MERGE_H_
