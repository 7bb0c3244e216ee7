#include "wire/maps.h"

#include "core/spec/quoted.h"
#include "wire/arrays.h"

namespace rvsm {

SemanticClass FromProto(const v1::SemanticClass& entry) {
  const auto channel = [&entry](int shift) { return static_cast<uint8_t>(entry.color() >> shift); };
  return {entry.name(),
          {entry.labels().begin(), entry.labels().end()},
          {channel(16), channel(8), channel(0)}};
}

void ToProto(const SemanticClass& entry, v1::SemanticClass& out) {
  out.set_name(entry.name);
  out.mutable_labels()->Assign(entry.labels.begin(), entry.labels.end());
  out.set_color(entry.color[0] << 16 | entry.color[1] << 8 | entry.color[2]);
}

Calibration FromProto(const v1::Calibration& calibration) {
  return {{calibration.confusion().begin(), calibration.confusion().end()},
          calibration.has_temperature() ? calibration.temperature() : 1,
          calibration.doubt()};
}

void ToProto(const Calibration& calibration, v1::Calibration& out) {
  out.mutable_confusion()->Assign(calibration.confusion.begin(), calibration.confusion.end());
  out.set_temperature(calibration.temperature);
  out.set_doubt(calibration.doubt);
}

MapSpec FromProto(const v1::MapSpec& spec) {
  MapSpec out;
  out.name = spec.name();
  for (const v1::SemanticClass& entry : spec.classes()) out.classes.push_back(FromProto(entry));
  out.added_classes = spec.added_classes();
  out.calibration = FromProto(spec.calibration());
  out.ignored_labels.assign(spec.ignored_labels().begin(), spec.ignored_labels().end());
  if (spec.has_tile_size_m()) out.tile_size_m = spec.tile_size_m();
  if (spec.has_min_range_m()) out.min_range_m = spec.min_range_m();
  if (spec.has_max_range_m()) out.max_range_m = spec.max_range_m();
  out.free_range_m = spec.free_range_m();
  out.voxel_size_m = spec.voxel_size_m();
  out.scaled_by_tile = !spec.has_voxel_size_m();
  if (spec.has_clock_tolerance_s()) out.clock_tolerance_s = spec.clock_tolerance_s();
  out.body = UnpackBody(spec.body()).value_or(Body());
  return out;
}

absl::StatusOr<MapSpec> FromProto(const v1::CreateMapRequest& request) {
  RVSM_RETURN_IF_ERROR(UnpackBody(request.spec().body()).status());
  v1::MapSpec spec;
  if (!request.preset().empty()) {
    const std::optional<MapSpec> preset = PresetSpec(request.preset());
    if (!preset)
      return Invalid("there is no preset ", Quoted(request.preset()),
                     "; the presets are semantic-kitti and nyu13");
    if (!request.spec().classes().empty() || !request.spec().ignored_labels().empty())
      return Invalid("give either a preset or classes and ignored labels, not both");
    ToProto(*preset, spec);
    if (!request.spec().body().empty()) spec.clear_body();
  }
  spec.MergeFrom(request.spec());
  MapSpec out = FromProto(spec);
  out.scaled_by_tile = false, out.added_classes = 0, out.calibration = {};
  return out;
}

void ToProto(const MapSpec& spec, v1::MapSpec& out) {
  out.set_name(spec.name);
  for (const SemanticClass& entry : spec.classes) ToProto(entry, *out.add_classes());
  out.set_added_classes(spec.added_classes);
  if (spec.calibration != Calibration()) ToProto(spec.calibration, *out.mutable_calibration());
  out.mutable_ignored_labels()->Assign(spec.ignored_labels.begin(), spec.ignored_labels.end());
  out.set_tile_size_m(spec.tile_size_m);
  out.set_min_range_m(spec.min_range_m);
  out.set_max_range_m(spec.max_range_m);
  out.set_free_range_m(spec.free_range_m);
  // A map of format 1 keeps the bytes that it had, which older nodes of a cluster must understand.
  if (!spec.scaled_by_tile || spec.voxel_size_m != 0) out.set_voxel_size_m(spec.voxel_size_m);
  if (!spec.scaled_by_tile || spec.clock_tolerance_s != MapSpec().clock_tolerance_s)
    out.set_clock_tolerance_s(spec.clock_tolerance_s);
  PackBody(spec.body, *out.mutable_body());
}

PointCounts FromProto(const v1::PointCounts& counts) {
  return {counts.accepted(),   counts.ignored_label(), counts.undeclared_label(),
          counts.non_finite(), counts.out_of_range(),  counts.on_body()};
}

void ToProto(const PointCounts& counts, v1::PointCounts& out) {
  out.set_accepted(counts.accepted);
  out.set_ignored_label(counts.ignored_label);
  out.set_undeclared_label(counts.undeclared_label);
  out.set_non_finite(counts.non_finite);
  out.set_out_of_range(counts.out_of_range);
  out.set_on_body(counts.on_body);
}

MapInfo FromProto(const v1::MapInfo& info) {
  return {
      .spec = FromProto(info.spec()),
      .points = FromProto(info.points()),
      .batches = info.batches(),
      .tiles = info.tiles(),
      .pending_tiles = info.pending_tiles(),
      .staleness_s = info.staleness_s(),
      .relevance_vectors = info.relevance_vectors(),
      .model_bytes = info.model_bytes(),
      .bounds = info.has_bounds() ? FromProto(info.bounds()) : Eigen::AlignedBox3d(),
      .retracted_batches = info.retracted_batches(),
      .unavailable_shards = {info.unavailable_shards().begin(), info.unavailable_shards().end()}};
}

void ToProto(const MapInfo& info, v1::MapInfo& out) {
  ToProto(info.spec, *out.mutable_spec());
  ToProto(info.points, *out.mutable_points());
  out.set_batches(info.batches);
  out.set_retracted_batches(info.retracted_batches);
  out.mutable_unavailable_shards()->Assign(info.unavailable_shards.begin(),
                                           info.unavailable_shards.end());
  out.set_tiles(info.tiles);
  out.set_pending_tiles(info.pending_tiles);
  out.set_staleness_s(info.staleness_s);
  out.set_relevance_vectors(info.relevance_vectors);
  out.set_model_bytes(info.model_bytes);
  if (!info.bounds.isEmpty()) ToProto(info.bounds, *out.mutable_bounds());
}

}  // namespace rvsm
