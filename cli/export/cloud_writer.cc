#include "cli/export/cloud_writer.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "core/bytes.h"
#include "core/spec/names.h"
#include "core/status_macros.h"

namespace rvsm::cli {

bool NeedsDoubles(const Eigen::AlignedBox3d& bounds) {
  constexpr double kFloatReachM = 16'384;
  return bounds.min().minCoeff() < -kFloatReachM || bounds.max().maxCoeff() > kFloatReachM;
}

CloudWriter::CloudWriter(const std::filesystem::path& path, Form form, MapSpec spec,
                         const Eigen::AlignedBox3d& bounds, const Eigen::Vector3d& offset)
    : file_(path),
      form_(form),
      spec_(std::move(spec)),
      palette_(PaletteOf(spec_)),
      offset_(offset),
      far_(NeedsDoubles(bounds.translated(-offset))) {
  file_.Write(Header()).IgnoreError();  // Later writes return it.
}

uint32_t CloudWriter::LabelOf(uint8_t class_index) const {
  const std::vector<uint32_t>& labels =
      class_index == kNoClass ? spec_.ignored_labels : spec_.classes[class_index].labels;
  if (!labels.empty()) return labels[0];
  return class_index == kNoClass ? UINT32_MAX : class_index;
}

std::string CloudWriter::Header() const {
  if (form_ == Form::kCsv) return "x,y,z,class,confidence,red,green,blue\n";
  const std::string count = std::to_string(count_), faces = std::to_string(faces_),
                    comment = is_ply() ? "comment " : "# ";
  std::string comments = comment + "rvsm map " + spec_.name +
                         std::string((is_ply() ? 1 : 2) * (20 - count.size()) +
                                         (form_ == Form::kPlyMesh ? 20 - faces.size() : 0),
                                     ' ') +
                         "\n";
  if (!offset_.isZero(0))
    absl::StrAppendFormat(&comments, "%soffset %.4f %.4f %.4f\n", comment, offset_.x(), offset_.y(),
                          offset_.z());
  // Some readers take only ASCII here.
  for (size_t k = 0; k < spec_.classes.size(); ++k)
    absl::StrAppend(&comments, comment, "label ", LabelOf(k), " ",
                    absl::CHexEscape(spec_.classes[k].name), "\n");
  if (is_ply()) {
    const std::string mesh =
        form_ == Form::kPly
            ? ""
            : "property float nx\nproperty float ny\nproperty float nz\nelement face " + faces +
                  "\nproperty list uchar int vertex_indices\n";
    const char* real = far_ ? "double" : "float";
    return absl::StrFormat(
        "ply\nformat binary_little_endian 1.0\n%selement vertex %s\nproperty %s x\nproperty %s "
        "y\nproperty %s z\n"
        "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty uint "
        "label\nproperty float confidence\n%send_header\n",
        comments, count, real, real, real, mesh);
  }
  // Few programs read doubles from a binary PCD.
  return absl::StrFormat(
      "# .PCD v0.7 - Point Cloud Data file format\n%sVERSION 0.7\nFIELDS x y z rgb label "
      "confidence\nSIZE %s 4 4 4\nTYPE F F F %s U F\n"
      "COUNT 1 1 1 1 1 1\nWIDTH %s\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS %s\nDATA %s\n",
      comments, far_ ? "8 8 8" : "4 4 4", far_ ? "U" : "F", count, count,
      far_ ? "ascii" : "binary");
}

void CloudWriter::Append(const Eigen::Vector3d& in_map, uint8_t class_index, float confidence,
                         std::string& out) const {
  const Eigen::Vector3d point = in_map - offset_;
  const auto color = palette_[class_index];
  const uint32_t rgb = color[0] << 16 | color[1] << 8 | color[2];
  if (form_ == Form::kCsv) {
    absl::StrAppendFormat(
        &out, "%.4f,%.4f,%.4f,%s,%.4f,%d,%d,%d\n", point.x(), point.y(), point.z(),
        class_index == kNoClass ? "unlabelled" : CsvField(ClassName(spec_, class_index)),
        confidence, color[0], color[1], color[2]);
  } else if (form_ == Form::kPcd && far_) {
    absl::StrAppendFormat(&out, "%.4f %.4f %.4f %d %d %.4f\n", point.x(), point.y(), point.z(), rgb,
                          LabelOf(class_index), confidence);
  } else {
    for (const double coordinate : point)
      far_ ? AppendFixed(out, coordinate) : AppendFixed(out, static_cast<float>(coordinate));
    is_ply() ? AppendFixed(out, color) : AppendFixed(out, rgb);
    AppendFixed(out, LabelOf(class_index));
    AppendFixed(out, confidence);
  }
}

absl::Status CloudWriter::Add(const SurfaceChunk& chunk) {
  std::string rows;
  for (size_t i = 0; i < chunk.points.size(); ++i)
    Append(chunk.points[i], chunk.answers.best_class[i], chunk.answers.confidence[i], rows);
  count_ += chunk.points.size();
  return file_.Write(rows);
}

absl::Status CloudWriter::Add(const MeshChunk& whole) {
  count_ = whole.vertices.size(), faces_ = whole.triangles.size();
  std::string row;
  for (size_t i = 0; i < count_; ++i, row.clear()) {
    Append(whole.vertices[i], whole.answers.best_class[i], whole.answers.confidence[i], row);
    for (const float along : whole.normals[i]) AppendFixed(row, along);
    RVSM_RETURN_IF_ERROR(file_.Write(row));
  }
  for (const std::array<uint32_t, 3>& triangle : whole.triangles) {
    AppendFixed(row.assign(1, 3), triangle);
    RVSM_RETURN_IF_ERROR(file_.Write(row));
  }
  return absl::OkStatus();
}

absl::Status CloudWriter::Finish() {
  if (form_ != Form::kCsv) RVSM_RETURN_IF_ERROR(file_.RewriteStart(Header()));
  return file_.Commit();
}

}  // namespace rvsm::cli
