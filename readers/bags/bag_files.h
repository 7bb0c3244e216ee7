// The messages in all the files of a ROS 2 recording.
#ifndef RVSM_READERS_BAGS_BAG_FILES_H_
#define RVSM_READERS_BAGS_BAG_FILES_H_

#include <list>
#include <vector>

#include "readers/bags/bag_file.h"

namespace rvsm {

// MCAP and SQLite files, each perhaps compressed with zstd. Of two forms of one file, it has one.
absl::StatusOr<std::vector<std::filesystem::path>> ListBagFiles(
    const std::filesystem::path& folder);

// A file that is compressed as a whole is unpacked into the temporary folder while it is open, and
// two are open at a time. Messages that are compressed one by one come unpacked. Not thread-safe.
class BagFiles {
 public:
  // A bag's folder, its metadata.yaml, or one of its files.
  static absl::StatusOr<BagFiles> Find(const std::filesystem::path& path);
  // Of one that is open already.
  static BagFiles Of(std::unique_ptr<BagFile> file);

  size_t size() const { return paths_.size(); }
  absl::Status ForEachMessage(size_t file, const BagFile::Filter& wanted,
                              const BagFile::Visitor& visit);
  // Valid until the next call.
  absl::StatusOr<std::string_view> Fetch(size_t file, const BagFile::Address& address);
  std::string Place(size_t file, const BagFile::Address& address);

 private:
  absl::StatusOr<BagFile*> Open(size_t file);
  absl::StatusOr<std::string_view> Plain(std::string_view message);

  std::vector<std::filesystem::path> paths_;
  std::list<std::pair<size_t, std::unique_ptr<BagFile>>> open_;  // The last used first.
  std::string unpacked_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_FILES_H_
