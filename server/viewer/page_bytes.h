// Reads the numbers of the page's requests, and writes the points of its replies.
#ifndef RVSM_SERVER_VIEWER_PAGE_BYTES_H_
#define RVSM_SERVER_VIEWER_PAGE_BYTES_H_

#include <Eigen/Geometry>
#include <vector>

#include "server/http/route.h"

namespace rvsm {

inline constexpr size_t kMostViewerPoints = 1'000'000, kViewerPointBytes = 16;

// Any number of them if `count` is not given.
absl::StatusOr<std::vector<double>> NumbersOf(const HttpRequest& request, const char* name,
                                              std::optional<size_t> count);
absl::StatusOr<Eigen::AlignedBox3d> RequestedBox(const HttpRequest& request);

// Writes float32 x, y and z, the class index and three shares from 0 to 1 in 255ths. Refuses more
// than kMostViewerPoints.
absl::Status AppendViewerPoint(const Eigen::Vector3d& offset, uint8_t class_index,
                               const std::array<float, 3>& shares, std::string& out);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_PAGE_BYTES_H_
