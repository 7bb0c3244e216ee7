#include "files/fingerprint.h"

#include <xxhash.h>

namespace rvsm {

uint64_t Fingerprint(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

uint64_t Fingerprint(const Batch& batch) {
  auto hash = static_cast<uint64_t>(batch.time_ns);
  const auto add = [&hash]<typename T>(std::span<const T> values) {
    hash = XXH3_64bits_withSeed(values.data(), values.size_bytes(), hash);
  };
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> pose = batch.map_from_sensor.affine();
  add(std::span<const double>(pose.data(), batch.points.empty() ? 0 : pose.size()));
  add(batch.points);
  add(batch.map_points);
  add(batch.sensor_origin ? std::span<const double>(batch.sensor_origin->data(), 3)
                          : std::span<const double>());
  add(batch.labels);
  add(batch.confidences);
  add(batch.probabilities);
  return hash;
}

}  // namespace rvsm
