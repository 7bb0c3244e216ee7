// A list of labelled points in a file or a message, read in order and in bounded memory.
#ifndef RVSM_READERS_CLOUDS_CLOUD_H_
#define RVSM_READERS_CLOUDS_CLOUD_H_

#include <array>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "files/mapped_file.h"
#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// Told of what is read although it looks wrong, perhaps more than once.
using Warn = std::function<void(const std::string&)>;

struct CloudOptions {
  bool labelled = true;     // If not, no label is looked for and all are zero.
  std::string label_field;  // A name, or a column's number from 1. Found by its name if empty.
  MapSpec classes;          // For labels that are written as names.
  Warn warn = [](const std::string&) {};
};

// Not thread-safe.
class Cloud {
 public:
  virtual ~Cloud() = default;

  // Replaces `map_points` and `labels` with the next `most` points, or with the rest. They are in
  // the cloud's own frame.
  absl::Status Read(size_t most, BatchArrays& out);

  std::optional<Eigen::Isometry3d> viewpoint;  // A PCD's.

 protected:
  using Row = std::array<double, 4>;  // x, y, z and the label.

  explicit Cloud(MappedFile file = {}) : file_(std::move(file)) {}
  const MappedFile& file() const { return file_; }

  // False at the end.
  virtual absl::StatusOr<bool> Next(Row& row) = 0;
  // Of the row last asked for, such as "a.ply line 7".
  virtual std::string Place() const = 0;

 private:
  MappedFile file_;
};

using CloudOrError = absl::StatusOr<std::unique_ptr<Cloud>>;

// PLY, PCD, .npy or text, told by its first bytes.
CloudOrError OpenCloud(const std::filesystem::path& path, const CloudOptions& options);

CloudOrError OpenPly(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenPcd(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenCsv(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenNpy(const std::filesystem::path& path, const CloudOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_CLOUD_H_
