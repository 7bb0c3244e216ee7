// A map from above, with a legend and a scale bar.
#ifndef RVSM_CLI_EXPORT_TOP_VIEW_H_
#define RVSM_CLI_EXPORT_TOP_VIEW_H_

#include "absl/status/statusor.h"
#include "files/image.h"
#include "rvsm/map_spec.h"
#include "rvsm/surface.h"

namespace rvsm::cli {

// Each square of the lattice shows the highest point over it. Not thread-safe.
class TopView {
 public:
  // Refuses more than 50,000,000 squares.
  static absl::StatusOr<TopView> Over(const Eigen::AlignedBox3d& box, double resolution_m,
                                      MapSpec spec);

  absl::Status Add(const SurfaceChunk& chunk);
  // Cropped to the points, of which there must be some.
  Image Draw() const;

 private:
  size_t Slot(int x, int y) const { return static_cast<size_t>(y) * size_.x() + x; }
  Rgb ColorAt(int x, int y) const;
  std::vector<std::pair<std::string, Rgb>> Legend() const;

  MapSpec spec_;
  Palette palette_{};
  double resolution_m_ = 0, floor_m_ = 0;
  Eigen::Array2d first_;  // The lattice's index of square 0, 0.
  Eigen::Array2i size_;
  Eigen::AlignedBox2i used_;
  std::vector<float> tops_;  // Above the floor.
  std::vector<uint8_t> classes_;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_TOP_VIEW_H_
