#include "python/bindings/arguments.h"

#include "readers/recordings/recording.h"
#include "readers/text/text_file.h"

namespace rvsm::python {

std::vector<Arguments> Arguments::Parts(const char* name) const {
  std::vector<Arguments> parts;
  for (const nb::handle part : nb::object(values_[name])) parts.emplace_back(part);
  return parts;
}

void Arguments::Refuse(const char* name) const {
  const std::string shown = nb::repr(values_[name]).c_str();
  Raise(Invalid(name, " has the wrong type or is out of range: ", shown.substr(0, 80)));
}

void Arguments::Read(const char* name, std::string& value) const {
  nb::bytes bytes;
  if (Has(name) && nb::try_cast(values_[name], bytes)) {
    value.assign(bytes.c_str(), bytes.size());
  } else {
    Read<std::string>(name, value);
  }
}

void Arguments::Read(const char* name, Eigen::Vector3d& value) const {
  for (const Eigen::Vector3d& given : Span<Eigen::Vector3d, double>(name)) value = given;
}

void Arguments::Read(const char* name, std::optional<Eigen::Vector3d>& value) const {
  for (const Eigen::Vector3d& given : Span<Eigen::Vector3d, double>(name)) value = given;
}

void Arguments::Read(const char* name, Eigen::AlignedBox3d& value) const {
  for (const auto& [low, high] : Span<std::array<Eigen::Vector3d, 2>, double>(name))
    value = {low, high};
}

void Arguments::Read(const char* name, Eigen::Isometry3d& value) const {
  for (const auto& rows : Span<std::array<double, 16>, double>(name))
    value.matrix() = Eigen::Matrix4d(rows.data()).transpose();
}

void Arguments::Read(const char* name, Body& value) const {
  if (Has(name)) value = Copy<BodyBox, double>(name);
}

void Arguments::Read(const char* name, absl::Duration& value) const {
  if (Has(name)) value = absl::Seconds(Get<double>(name));
}

SemanticClass ToClass(const Arguments& from) {
  SemanticClass one;
  from.Read("name", one.name), from.Read("labels", one.labels), from.Read("color", one.color);
  return one;
}

Calibration ToCalibration(const Arguments& from) {
  return {from.Get<std::vector<float>>("confusion"), from.Get<float>("temperature"),
          from.Get<float>("doubt")};
}

Zone ToZone(const Arguments& from) {
  Zone zone{from.Get<std::string>("name")};
  for (const auto& [x, y] : from.Span<std::array<double, 2>, double>("polygon"))
    zone.polygon.emplace_back(x, y);
  from.Read("source", zone.source);
  from.Read("min_z_m", zone.min_z_m), from.Read("max_z_m", zone.max_z_m);
  from.Read("cost", zone.cost), from.Read("class_name", zone.class_name);
  if (from.Has("cost")) zone.kind = ZoneKind::kCost;
  if (from.Has("class_name")) zone.kind = ZoneKind::kClass;
  return zone;
}

MapSpec ToSpec(const Arguments& from) {
  MapSpec spec;
  from.Read("name", spec.name);
  for (const Arguments& one : from.Parts("classes")) spec.classes.push_back(ToClass(one));
  from.Read("ignored_labels", spec.ignored_labels);
  from.Read("tile_size_m", spec.tile_size_m), from.Read("voxel_size_m", spec.voxel_size_m);
  from.Read("min_range_m", spec.min_range_m), from.Read("max_range_m", spec.max_range_m);
  from.Read("free_range_m", spec.free_range_m);
  from.Read("clock_tolerance_s", spec.clock_tolerance_s);
  from.Read("body", spec.body);
  return spec;
}

Batch ToBatch(const Arguments& from) {
  Batch batch;
  from.Read("source", batch.source), from.Read("time_ns", batch.time_ns);
  if (from.Has("pose")) {
    from.Read("pose", batch.map_from_sensor);
    batch.points = from.Span<Eigen::Vector3f, float>("points");
  } else {
    from.Read("origin", batch.sensor_origin);
    batch.map_points = from.Span<Eigen::Vector3d, double>("points");
  }
  batch.labels = from.Span<uint32_t>("labels");
  batch.confidences = from.Span<float>("confidences");
  batch.probabilities = from.Span<float>("probabilities");
  from.Read("body", batch.body);
  batch.id = from.Has("id") ? from.Get<uint64_t>("id") : ContentId(batch);
  return batch;
}

Fields ToFields(const Arguments& from) {
  return {static_cast<Detail>(from.Get<int>("detail")), from.Get<bool>("occupancy"),
          from.Get<bool>("last_seen"), from.Get<bool>("uncalibrated")};
}

Traversal ToTraversal(const Arguments& from) {
  Traversal traversal;
  from.Read("step_up_m", traversal.band_min_m), from.Read("step_down_m", traversal.step_down_m);
  from.Read("height_m", traversal.band_max_m), from.Read("max_slope", traversal.max_slope);
  from.Read("costs", traversal.class_costs);
  return traversal;
}

DistanceOptions ToDistanceOptions(const Arguments& from) {
  DistanceOptions options;
  from.Read("max_distance_m", options.max_distance_m);
  from.Read("only", options.only_classes), from.Read("without", options.without_classes);
  from.Read("min_height_m", options.min_height_m);
  options.unknown = static_cast<UnknownSpace>(from.Get<int>("unknown"));
  return options;
}

Costmap ToCostmap(const Arguments& from) {
  return {.origin = from.Get("origin", Eigen::Vector3d(0, 0, 0)),
          .resolution_m = from.Get<double>("resolution_m"),
          .width = from.Get<uint32_t>("width"),
          .height = from.Get<uint32_t>("height"),
          .cost = from.Copy<uint8_t>("cost"),
          .ground_height = from.Copy<float>("ground_height")};
}

ClientOptions ToClientOptions(const Arguments& from) {
  ClientOptions options;
  from.Read("connect_timeout", options.connect_timeout);
  from.Read("wait_for_server", options.wait_for_server);
  from.Read("token", options.token);
  if (from.Has("token_file"))
    options.token = Must(ReadSecret(from.Get<std::string>("token_file"), "token"));
  from.Read("allow_cleartext_token", options.allow_cleartext_token);
  if (from.Get<bool>("tls")) {
    options.tls = {from.Get<std::string>("tls_ca"), from.Get<std::string>("tls_cert"),
                   from.Get<std::string>("tls_key"), from.Get<std::string>("tls_server_name")};
  }
  return options;
}

SaveOptions ToSaveOptions(const Arguments& from) {
  SaveOptions options{.queries_only = from.Get<bool>("queries_only")};
  if (from.Has("box")) options.box = from.Get<Eigen::AlignedBox3d>("box");
  return options;
}

MergeOptions ToMergeOptions(const Arguments& from) {
  MergeOptions options;
  from.Read("transform", options.map_from_file), from.Read("align", options.align);
  from.Read("source", options.source), from.Read("add_classes", options.add_classes),
      from.Read("zones", options.zones);
  return options;
}

Correction ToCorrection(const Arguments& from) {
  Correction correction;
  from.Read("source", correction.source), from.Read("revision", correction.revision);
  from.Read("partial", correction.partial);
  for (const Arguments& one : from.Parts("poses"))
    correction.poses.push_back(
        {one.Get<uint64_t>("id"), one.Get("pose", Eigen::Isometry3d::Identity())});
  return correction;
}

TimeRange ToTimes(const Arguments& from) {
  TimeRange times;
  from.Read("from_ns", times.from_ns), from.Read("to_ns", times.to_ns);
  return times;
}

}  // namespace rvsm::python
