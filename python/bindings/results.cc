#include "python/bindings/results.h"

namespace rvsm::python {
namespace {

nb::object Shaped(const nb::object& array, int rows, int columns) {
  return array.attr("reshape")(rows, columns);
}

nb::object BodyToPython(const Body& body) {
  return body.empty() ? nb::none() : ToNumpy<double>(body).attr("reshape")(-1, 2, 3);
}

nb::object PlaceToPython(const std::optional<PathCheck::Place>& place) {
  if (!place) return nb::none();
  return Dict(
      {{"distance_m", nb::cast(place->distance_m)}, {"position", ToPython(place->position)}});
}

}  // namespace

nb::dict Dict(Items items) {
  nb::dict dict;
  for (const auto& [name, value] : items) dict[name] = value;
  return dict;
}

nb::object ToPython(const Eigen::Vector3d& point) {
  return ToNumpy<double>(std::vector{point.x(), point.y(), point.z()});
}

nb::object ToPython(const Eigen::AlignedBox3d& box) {
  return box.isEmpty() ? nb::none() : ToNumpy<double>(std::vector{box.min(), box.max()});
}

nb::object ToPython(const Eigen::Isometry3d& pose) {
  const Eigen::Matrix4d rows = pose.matrix().transpose();
  return Shaped(ToNumpy<double>(std::vector(rows.data(), rows.data() + 16)), 4, 4);
}

nb::object ToPython(const absl::Status& status) {
  return status.ok() ? nb::none() : nb::object(Text(std::string(status.message())));
}

nb::dict ToPython(const MapSpec& spec) {
  nb::list classes;
  for (const SemanticClass& one : spec.classes)
    classes.append(nb::make_tuple(Text(one.name), one.labels, one.color));
  return Dict({{"classes", classes},
               {"ignored_labels", nb::cast(spec.ignored_labels)},
               {"tile_size_m", nb::cast(spec.tile_size_m)},
               {"voxel_size_m", nb::cast(spec.voxel_size_m)},
               {"min_range_m", nb::cast(spec.min_range_m)},
               {"max_range_m", nb::cast(spec.max_range_m)},
               {"free_range_m", nb::cast(spec.free_range_m)},
               {"clock_tolerance_s", nb::cast(spec.clock_tolerance_s)},
               {"body", BodyToPython(spec.body)}});
}

nb::dict ToPython(const MapInfo& info) {
  return Dict({{"name", Text(info.spec.name)},
               {"spec", ToPython(info.spec)},
               {"voxel_size_m", nb::cast(VoxelSizeM(info.spec))},
               {"points", ToPython(info.points)},
               {"batches", nb::cast(info.batches)},
               {"retracted_batches", nb::cast(info.retracted_batches)},
               {"tiles", nb::cast(info.tiles)},
               {"pending_tiles", nb::cast(info.pending_tiles)},
               {"staleness_s", nb::cast(info.staleness_s)},
               {"calibration", ToPython(info.spec.calibration)},
               {"relevance_vectors", nb::cast(info.relevance_vectors)},
               {"model_bytes", nb::cast(info.model_bytes)},
               {"bounds", ToPython(info.bounds)},
               {"unavailable_shards", nb::cast(info.unavailable_shards)}});
}

nb::dict ToPython(const PointCounts& counts) {
  return Dict({{"accepted", nb::cast(counts.accepted)},
               {"ignored_label", nb::cast(counts.ignored_label)},
               {"undeclared_label", nb::cast(counts.undeclared_label)},
               {"non_finite", nb::cast(counts.non_finite)},
               {"out_of_range", nb::cast(counts.out_of_range)},
               {"on_body", nb::cast(counts.on_body)}});
}

nb::dict ToPython(const Batch& batch) {
  nb::dict dict = Dict({{"time_ns", nb::cast(batch.time_ns)}, {"id", nb::cast(batch.id)}});
  if (batch.map_points.empty()) {
    dict["points"] = CopyToNumpy<float>(batch.points);
    dict["pose"] = ToPython(batch.map_from_sensor);
  } else {
    dict["points"] = CopyToNumpy<double>(batch.map_points);
    if (batch.sensor_origin) dict["origin"] = ToPython(*batch.sensor_origin);
  }
  dict["labels"] = CopyToNumpy<uint32_t>(batch.labels);
  if (!batch.confidences.empty()) dict["confidences"] = CopyToNumpy<float>(batch.confidences);
  return dict;
}

nb::dict ToPython(const Ack& ack) {
  return Dict({{"duplicate", nb::cast(ack.duplicates > 0)},
               {"retracted", nb::cast(ack.retracted > 0)},
               {"points", ToPython(ack.points)},
               {"undeclared_labels", nb::cast(ack.undeclared_labels)},
               {"clock_warning", Text(ack.clock_warning)}});
}

nb::dict ToPython(const Freshness& freshness) {
  return Dict({{"pending_tiles", nb::cast(freshness.pending_tiles)},
               {"staleness_s", nb::cast(freshness.staleness_s)},
               {"newest_time_ns", nb::cast(freshness.newest_time_ns)}});
}

nb::dict ToPython(Answers answers, const Fields& fields) {
  nb::dict dict = Dict({{"freshness", ToPython(answers.freshness)}});
  if (fields.detail >= Detail::kBestClass) {
    dict["best_class"] = ToNumpy<uint8_t>(std::move(answers.best_class));
    dict["confidence"] = ToNumpy<float>(std::move(answers.confidence));
  }
  if (fields.detail >= Detail::kProbabilities)
    dict["probabilities"] = ToNumpy<float>(std::move(answers.probabilities));
  if (fields.detail >= Detail::kUncertainty)
    dict["uncertainty"] = ToNumpy<float>(std::move(answers.uncertainty));
  if (fields.occupancy) {
    dict["occupancy"] = ToNumpy<uint8_t>(std::move(answers.occupancy));
    dict["occupancy_probability"] = ToNumpy<float>(std::move(answers.occupancy_probability));
  }
  if (fields.last_seen) dict["last_seen_ns"] = ToNumpy<int64_t>(std::move(answers.last_seen_ns));
  return dict;
}

nb::dict ToPython(Costmap costmap) {
  const int rows = static_cast<int>(costmap.height), columns = static_cast<int>(costmap.width);
  nb::dict dict = Dict({{"origin", ToPython(costmap.origin)},
                        {"resolution_m", nb::cast(costmap.resolution_m)},
                        {"freshness", ToPython(costmap.freshness)}});
  dict["cost"] = Shaped(ToNumpy<uint8_t>(std::move(costmap.cost)), rows, columns);
  dict["ground_height"] = Shaped(ToNumpy<float>(std::move(costmap.ground_height)), rows, columns);
  if (!costmap.ground_class.empty())
    dict["ground_class"] = Shaped(ToNumpy<uint8_t>(std::move(costmap.ground_class)), rows, columns);
  if (!costmap.distance_m.empty()) {
    dict["distance_m"] = Shaped(ToNumpy<float>(std::move(costmap.distance_m)), rows, columns);
    dict["gradient"] =
        ToNumpy<float>(std::move(costmap.gradient)).attr("reshape")(rows, columns, 2);
  }
  return dict;
}

nb::dict ToPython(const PathCheck& check) {
  return Dict({{"clear", nb::cast(check.clear())},
               {"first_blocked", PlaceToPython(check.first_blocked)},
               {"first_unknown", PlaceToPython(check.first_unknown)},
               {"clearance_m", nb::cast(check.clearance_m)},
               {"length_m", nb::cast(check.length_m)},
               {"class_lengths_m", ToNumpy<double>(check.class_lengths_m)},
               {"freshness", ToPython(check.freshness)}});
}

nb::dict ToPython(RayHits hits) {
  return Dict({{"hit_distance_m", ToNumpy<float>(std::move(hits.hit_distance_m))},
               {"unknown_distance_m", ToNumpy<float>(std::move(hits.unknown_distance_m))},
               {"hit_class", ToNumpy<uint8_t>(std::move(hits.hit_class))},
               {"freshness", ToPython(hits.freshness)}});
}

nb::dict ToPython(Distances distances) {
  return Dict({{"distance_m", ToNumpy<float>(std::move(distances.distance_m))},
               {"gradient", ToNumpy<float>(std::move(distances.gradient))},
               {"surface_class", ToNumpy<uint8_t>(std::move(distances.surface_class))},
               {"occupancy", ToNumpy<uint8_t>(std::move(distances.occupancy))},
               {"freshness", ToPython(distances.freshness)}});
}

nb::dict ToPython(Clearances clearances) {
  return Dict({{"clearance_m", ToNumpy<float>(std::move(clearances.clearance_m))},
               {"position", ToNumpy<double>(std::move(clearances.position))},
               {"index", ToNumpy<double>(std::move(clearances.index))},
               {"surface_class", ToNumpy<uint8_t>(std::move(clearances.surface_class))},
               {"touches_unknown", ToNumpy<bool>(std::move(clearances.touches_unknown))},
               {"freshness", ToPython(clearances.freshness)}});
}

nb::dict ToPython(const Objects& found) {
  nb::list objects;
  for (const Object& one : found.objects) {
    objects.append(Dict({{"class_index", nb::cast(one.class_index)},
                         {"center", ToPython(one.center)},
                         {"size", ToPython(one.size)},
                         {"yaw", nb::cast(one.yaw)},
                         {"confidence", nb::cast(one.confidence)},
                         {"last_seen_ns", nb::cast(one.last_seen_ns)},
                         {"cells", nb::cast(one.cells)}}));
  }
  return Dict({{"objects", objects}});
}

nb::dict ToPython(const Alignment& alignment) {
  return Dict({{"pose", ToPython(alignment.map_from_points)},
               {"overlap", nb::cast(alignment.overlap)},
               {"fit", nb::cast(alignment.fit)},
               {"residual_m", nb::cast(alignment.residual_m)},
               {"offset_m", nb::cast(alignment.offset_m)}});
}

nb::dict ToPython(const MergeReport& report) {
  const auto texts = [](const std::vector<std::string>& names) {
    nb::list list;
    for (const std::string& name : names) list.append(Text(name));
    return list;
  };
  return Dict(
      {{"source", Text(report.source)},
       {"map_from_file", ToPython(report.map_from_file)},
       {"alignment", report.alignment ? nb::object(ToPython(*report.alignment)) : nb::none()},
       {"created", nb::cast(report.created)},
       {"parts", nb::cast(report.parts)},
       {"new_parts", nb::cast(report.new_parts)},
       {"points", ToPython(report.points)},
       {"added_classes", texts(report.added_classes)},
       {"missing_classes", texts(report.missing_classes)},
       {"added_zones", texts(report.added_zones)}});
}

nb::dict ToPython(const Calibration& calibration) {
  return Dict({{"confusion", nb::cast(calibration.confusion)},
               {"temperature", nb::cast(calibration.temperature)},
               {"doubt", nb::cast(calibration.doubt)}});
}

nb::list ToPython(const std::vector<Zone>& zones) {
  nb::list list;
  for (const Zone& zone : zones) {
    const auto only = [](bool given, const auto& value) {
      return given ? nb::cast(value) : nb::none();
    };
    list.append(Dict({{"name", Text(zone.name)},
                      {"source", Text(zone.source)},
                      {"polygon", ToNumpy<double>(zone.polygon)},
                      {"min_z_m", only(zone.min_z_m != Zone().min_z_m, zone.min_z_m)},
                      {"max_z_m", only(zone.max_z_m != Zone().max_z_m, zone.max_z_m)},
                      {"keep_out", nb::cast(zone.kind == ZoneKind::kKeepOut)},
                      {"cost", only(zone.kind == ZoneKind::kCost, zone.cost)},
                      {"class_name", only(zone.kind == ZoneKind::kClass, Text(zone.class_name))}}));
  }
  return list;
}

}  // namespace rvsm::python
