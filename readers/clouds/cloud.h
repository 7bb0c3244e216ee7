// A list of points in a file or a message, read in order and in bounded memory.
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

inline constexpr const char* kNoField = "none";

struct CloudOptions {
  // Each is a name, a column's number from 1, or kNoField. An empty one is found by its usual
  // names.
  std::string label_field, confidence_field, time_field;
  MapSpec classes;  // For labels that are written as names.
  Warn warn = [](const std::string&) {};

  static CloudOptions OnlyCoordinates() { return {kNoField, kNoField, kNoField}; }
};

// What is read of a point, after its x, y and z.
enum PointPart : size_t { kLabelPart = 3, kConfidencePart, kTimePart, kPointParts };

// One entry a point in each. What the cloud does not have is kNoLabel or NaN.
struct CloudPoints {
  std::vector<Eigen::Vector3d> points;  // In the cloud's own frame.
  std::vector<uint32_t> labels;
  std::vector<float> confidences;  // Not yet checked.
  std::vector<double> times;       // In the cloud's own unit.
};

// Not thread-safe.
class Cloud {
 public:
  virtual ~Cloud() = default;

  // Replaces `out` with the next `most` points, or with the rest.
  absl::Status Read(size_t most, CloudPoints& out);

  std::optional<Eigen::Isometry3d> viewpoint;  // A PCD's.

 protected:
  using Row = std::array<double, kPointParts>;

  explicit Cloud(MappedFile file = {}) : file_(std::move(file)) {}
  const MappedFile& file() const { return file_; }

  // Sets the parts that the cloud has. False at the end.
  virtual absl::StatusOr<bool> Next(Row& row) = 0;
  // Of the row last asked for, such as "a.ply line 7".
  virtual std::string Place() const = 0;

 private:
  MappedFile file_;
};

using CloudOrError = absl::StatusOr<std::unique_ptr<Cloud>>;

// Of `points` and `labels`.
std::unique_ptr<Cloud> CloudInMemory(BatchArrays arrays);

// PLY, PCD, .npy or text, told by its first bytes.
CloudOrError OpenCloud(const std::filesystem::path& path, const CloudOptions& options);

CloudOrError OpenPly(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenPcd(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenCsv(const MappedFile& file, const std::string& name, const CloudOptions& options);
CloudOrError OpenNpy(const std::filesystem::path& path, const CloudOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_CLOUD_H_
