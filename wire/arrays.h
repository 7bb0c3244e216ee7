// Packed arrays and geometry, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_ARRAYS_H_
#define RVSM_WIRE_ARRAYS_H_

#include <Eigen/Geometry>
#include <span>
#include <string>
#include <vector>

#include "core/status_macros.h"
#include "rvsm/body.h"
#include "rvsm/v1/geometry.pb.h"

namespace rvsm {

template <typename Range>
std::string Pack(const Range& values) {
  const std::span<const std::byte> bytes = std::as_bytes(std::span(values));
  return bytes.empty() ? std::string()
                       : std::string(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

// A view of `bytes`. A string's buffer is aligned for any number.
template <typename T>
absl::StatusOr<std::span<const T>> Unpack(const std::string& bytes, const char* field) {
  if (bytes.size() % sizeof(T) != 0) {
    return Invalid(field, " has ", bytes.size(), " bytes, which is not a multiple of ", sizeof(T));
  }
  return std::span(reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T));
}

// Appends exactly `count` values from a reply.
template <typename T>
absl::Status AppendPacked(const std::string& bytes, size_t count, std::vector<T>& out) {
  if (bytes.size() != count * sizeof(T)) {
    return absl::InternalError("the server's reply has an array of the wrong length");
  }
  const auto* values = reinterpret_cast<const T*>(bytes.data());
  out.insert(out.end(), values, values + count);
  return absl::OkStatus();
}

inline Eigen::Vector3d FromProto(const v1::Vector3& v) { return {v.x(), v.y(), v.z()}; }

inline void ToProto(const Eigen::Vector3d& v, v1::Vector3& out) {
  out.set_x(v.x());
  out.set_y(v.y());
  out.set_z(v.z());
}

// A pose travels as its 3 x 4 matrix, row by row.
using PoseRows = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>;

inline absl::StatusOr<Eigen::Isometry3d> UnpackPose(
    const google::protobuf::RepeatedField<double>& numbers, const char* field = "map_from_sensor") {
  if (numbers.size() != 12) {
    return Invalid(field, " needs 12 numbers (a 3x4 matrix, row by row), found ", numbers.size());
  }
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  pose.affine() = Eigen::Map<const PoseRows>(numbers.data());
  return pose;
}

inline void PackPose(const Eigen::Isometry3d& pose, google::protobuf::RepeatedField<double>& out) {
  const PoseRows rows = pose.affine();
  out.Assign(rows.data(), rows.data() + rows.size());
}

// A body travels as the lowest and then the highest corner of each box.
inline absl::StatusOr<Body> UnpackBody(const google::protobuf::RepeatedField<double>& numbers) {
  if (numbers.size() % 6 != 0)
    return Invalid("body needs 6 numbers for each box, found ", numbers.size());
  Body body;
  for (int i = 0; i < numbers.size(); i += 6) {
    body.push_back({{numbers[i], numbers[i + 1], numbers[i + 2]},
                    {numbers[i + 3], numbers[i + 4], numbers[i + 5]}});
  }
  return body;
}

inline void PackBody(const Body& body, google::protobuf::RepeatedField<double>& out) {
  for (const BodyBox& box : body) {
    out.Add(box.min.begin(), box.min.end());
    out.Add(box.max.begin(), box.max.end());
  }
}

inline Eigen::AlignedBox3d FromProto(const v1::Box& box) {
  return {FromProto(box.min()), FromProto(box.max())};
}

inline void ToProto(const Eigen::AlignedBox3d& box, v1::Box& out) {
  ToProto(box.min(), *out.mutable_min());
  ToProto(box.max(), *out.mutable_max());
}

}  // namespace rvsm

#endif  // RVSM_WIRE_ARRAYS_H_
