#include "readers/bags/ros_messages.h"

namespace rvsm {
namespace {

// By PointField's datatype.
constexpr std::pair<char, uint64_t> kPointFieldTypes[] = {{'?', 0}, {'i', 1}, {'u', 1}, {'i', 2},
                                                          {'u', 2}, {'i', 4}, {'u', 4}, {'f', 4},
                                                          {'f', 8}, {'i', 8}, {'u', 8}};

RosTransform ReadTransform(CdrReader& in) {
  const RosHeader header = in.Header();
  RosTransform transform{header.frame, FrameName(in.Text())};
  std::array<double, 7> v{};
  for (double& number : v) number = in.Number<double>();
  transform.parent_from_child = {header.stamp_ns, {v[0], v[1], v[2]}, {v[6], v[3], v[4], v[5]}};
  return transform;
}

}  // namespace

absl::StatusOr<RosCloud> ParseRosCloud(std::string_view message) {
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message));
  RosCloud cloud{in.Header()};
  RecordGrid& grid = cloud.grid;
  grid.height = in.Number<uint32_t>();
  grid.width = in.Number<uint32_t>();
  const auto fields = in.Number<uint32_t>();
  if (fields > 10'000) return Invalid("the cloud claims ", fields, " fields; the limit is 10000");
  while (cloud.fields.size() < fields && in.status().ok()) {
    BinaryField field{std::string(in.Text()), in.Number<uint32_t>()};
    const auto type = in.Number<uint8_t>();
    std::tie(field.kind, field.bytes) =
        kPointFieldTypes[type < std::size(kPointFieldTypes) ? type : 0];
    field.count = std::max(in.Number<uint32_t>(), 1U);  // Some drivers leave it zero.
    cloud.fields.push_back(std::move(field));
  }
  cloud.big_endian = in.Number<uint8_t>() != 0;
  grid.point_step = in.Number<uint32_t>();
  // Some drivers leave this zero too, or give it in points.
  grid.row_step = std::max<uint64_t>(in.Number<uint32_t>(), grid.width * grid.point_step);
  const std::string_view data = in.Bytes();
  RVSM_RETURN_IF_ERROR(in.status());
  grid.data = data.data();
  if (grid.width == 0 || grid.height == 0) return cloud;
  const uint64_t row_bytes = grid.width * grid.point_step;
  // Others give the size of the whole cloud. Data of this length has no room for padding.
  if (data.size() % grid.height == 0 && data.size() / grid.height == row_bytes)
    grid.row_step = row_bytes;
  if (row_bytes == 0 || row_bytes > data.size() ||
      (grid.height - 1) * grid.row_step > data.size() - row_bytes)
    return Invalid("the cloud claims ", grid.width, " x ", grid.height, " points of ",
                   grid.point_step, " bytes, with a row_step of ", grid.row_step, ", and holds ",
                   data.size(), " bytes");
  return cloud;
}

CloudOrError RosCloud::Open(const std::string& name, const CloudOptions& options) const {
  RVSM_ASSIGN_OR_RETURN(std::vector<ChosenField> chosen, ChooseFields(fields, big_endian, options));
  for (const ChosenField& field : chosen) {
    if (field.offset + field.bytes > grid.point_step)
      return Invalid("a field at offset ", field.offset, " lies outside a point of ",
                     grid.point_step, " bytes");
  }
  return BinaryRows({}, name, grid, std::move(chosen));
}

absl::StatusOr<std::vector<RosTransform>> ParseRosTransforms(std::string_view message) {
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message));
  std::vector<RosTransform> transforms;
  for (auto count = in.Number<uint32_t>(); count > 0 && in.status().ok(); --count)
    transforms.push_back(ReadTransform(in));
  RVSM_RETURN_IF_ERROR(in.status());
  return transforms;
}

absl::StatusOr<RosTransform> ParseRosOdometry(std::string_view message) {
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message));
  RosTransform transform = ReadTransform(in);
  RVSM_RETURN_IF_ERROR(in.status());
  return transform;
}

}  // namespace rvsm
