// The JSON that the commands print and the viewer reads.
#ifndef RVSM_SERVER_PROCESS_JSON_H_
#define RVSM_SERVER_PROCESS_JSON_H_

#include <nlohmann/json.hpp>

#include "rvsm/answers.h"
#include "rvsm/map_info.h"
#include "rvsm/zones.h"

namespace rvsm {

using Json = nlohmann::ordered_json;  // Its keys stay in the order they were added.

Json ToJson(const MapInfo& info);
Json ToJson(const Calibration& calibration);  // Null if it changes nothing.
Json ToJson(const std::vector<Zone>& zones);
Json SecondsToJson(int64_t time_ns);  // Null for kNeverSeen.
Json ToJson(const Eigen::Vector3d& point);

// What AnswerToJson needs.
inline constexpr Fields kAllFields = {Detail::kUncertainty, true};
Json AnswerToJson(const MapSpec& spec, const Eigen::Vector3d& point, const Answers& answers,
                  size_t index);

// On one line. Bytes that are not UTF-8 become replacement characters.
std::string JsonText(const Json& json);

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_JSON_H_
