// Writes a map's surface as a PLY, PCD or CSV file of points, or as a PLY mesh.
#ifndef RVSM_CLI_EXPORT_CLOUD_WRITER_H_
#define RVSM_CLI_EXPORT_CLOUD_WRITER_H_

#include "files/output_file.h"
#include "rvsm/map_spec.h"
#include "rvsm/mesh.h"
#include "rvsm/surface.h"

namespace rvsm::cli {

// Whether floats would round places in the box by more than a millimetre.
bool NeedsDoubles(const Eigen::AlignedBox3d& bounds);

// The file appears on Finish. Not thread-safe.
class CloudWriter {
 public:
  enum class Form { kPly, kPlyMesh, kPcd, kCsv };

  // All points will be within `bounds`. They are written with `offset` subtracted.
  CloudWriter(const std::filesystem::path& path, Form form, MapSpec spec,
              const Eigen::AlignedBox3d& bounds, const Eigen::Vector3d& offset);

  bool has_doubles() const { return far_ && form_ != Form::kCsv; }
  absl::Status Add(const SurfaceChunk& chunk);
  absl::Status Add(const MeshChunk& whole);  // For kPlyMesh, once, in place of the other.
  absl::Status Finish();

 private:
  bool is_ply() const { return form_ == Form::kPly || form_ == Form::kPlyMesh; }
  // As long for any count.
  std::string Header() const;
  uint32_t LabelOf(uint8_t class_index) const;
  void Append(const Eigen::Vector3d& point, uint8_t class_index, float confidence,
              std::string& out) const;

  OutputFile file_;
  Form form_;
  MapSpec spec_;
  Palette palette_;
  Eigen::Vector3d offset_;
  bool far_;  // Too far out for floats.
  uint64_t count_ = 0, faces_ = 0;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_CLOUD_WRITER_H_
