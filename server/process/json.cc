#include "server/process/json.h"

#include "absl/strings/str_format.h"
#include "core/spec/names.h"

namespace rvsm {

Json ToJson(const Eigen::Vector3d& point) { return Json::array({point.x(), point.y(), point.z()}); }

Json ToJson(const MapInfo& info) {
  Json classes = Json::array();
  const Palette palette = PaletteOf(info.spec);
  for (const SemanticClass& entry : info.spec.classes) {
    const auto [red, green, blue] = palette[classes.size()];
    classes.push_back({{"name", entry.name},
                       {"labels", entry.labels},
                       {"color", absl::StrFormat("#%02x%02x%02x", red, green, blue)}});
  }
  Json body = Json::array();
  for (const BodyBox& box : info.spec.body) body.push_back({{"min", box.min}, {"max", box.max}});
  return {{"name", info.spec.name},
          {"points", info.points.accepted},
          {"ignored_label_points", info.points.ignored_label},
          {"undeclared_label_points", info.points.undeclared_label},
          {"non_finite_points", info.points.non_finite},
          {"out_of_range_points", info.points.out_of_range},
          {"on_body_points", info.points.on_body},
          {"batches", info.batches},
          {"retracted_batches", info.retracted_batches},
          {"tiles", info.tiles},
          {"pending_tiles", info.pending_tiles},
          {"staleness_s", info.staleness_s},
          {"calibration", ToJson(info.spec.calibration)},
          {"relevance_vectors", info.relevance_vectors},
          {"model_bytes", info.model_bytes},
          {"bounds", info.bounds.isEmpty() ? Json()
                                           : Json{{"min", ToJson(info.bounds.min())},
                                                  {"max", ToJson(info.bounds.max())}}},
          {"unavailable_shards", info.unavailable_shards},
          {"tile_size_m", info.spec.tile_size_m},
          {"min_range_m", info.spec.min_range_m},
          {"max_range_m", info.spec.max_range_m},
          {"free_range_m", FreeRangeM(info.spec)},
          {"voxel_size_m", VoxelSizeM(info.spec)},
          {"clock_tolerance_s", info.spec.clock_tolerance_s},
          {"body", body},
          {"classes", classes},
          {"ignored_labels", info.spec.ignored_labels}};
}

Json ToJson(const Calibration& calibration) {
  if (calibration == Calibration()) return {};
  return {{"temperature", calibration.temperature},
          {"doubt", calibration.doubt},
          {"confusion", calibration.confusion}};
}

Json ToJson(const std::vector<Zone>& zones) {
  Json list = Json::array();
  for (const Zone& zone : zones) {
    Json polygon = Json::array();
    for (const Eigen::Vector2d& corner : zone.polygon) polygon.push_back({corner.x(), corner.y()});
    list.push_back({{"name", zone.name},
                    {"keep_out", zone.kind == ZoneKind::kKeepOut},
                    {"cost", zone.kind == ZoneKind::kCost ? Json(zone.cost) : Json()},
                    {"class", zone.kind == ZoneKind::kClass ? Json(zone.class_name) : Json()},
                    {"min_z", zone.min_z_m == Zone().min_z_m ? Json() : Json(zone.min_z_m)},
                    {"max_z", zone.max_z_m == Zone().max_z_m ? Json() : Json(zone.max_z_m)},
                    {"source", zone.source},
                    {"polygon", polygon}});
  }
  return list;
}

Json SecondsToJson(int64_t time_ns) {
  return time_ns == kNeverSeen ? Json()
                               : Json(std::round(static_cast<double>(time_ns) / 1e3) / 1e6);
}

Json AnswerToJson(const MapSpec& spec, const Eigen::Vector3d& point, const Answers& answers,
                  size_t index) {
  const auto rounded = [](float share) { return std::round(share * 1e6) / 1e6; };
  const bool modelled = answers.best_class[index] != kNoClass;
  Json probabilities = Json::object();
  for (size_t k = 0; modelled && k < spec.classes.size(); ++k)
    probabilities[spec.classes[k].name] =
        rounded(answers.probabilities[index * spec.classes.size() + k]);
  Json json = {{"x", point.x()},
               {"y", point.y()},
               {"z", point.z()},
               {"state", StateName(answers.occupancy[index])},
               {"occupancy", rounded(answers.occupancy_probability[index])},
               {"class", modelled ? Json(ClassName(spec, answers.best_class[index])) : Json()},
               {"confidence", rounded(answers.confidence[index])},
               {"uncertainty", rounded(answers.uncertainty[index])},
               {"probabilities", probabilities}};
  if (!answers.last_seen_ns.empty()) json["last_seen"] = SecondsToJson(answers.last_seen_ns[index]);
  return json;
}

std::string JsonText(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace rvsm
