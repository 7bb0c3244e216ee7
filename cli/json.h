// JSON whose keys stay in the order they were added.
#ifndef RVSM_CLI_JSON_H_
#define RVSM_CLI_JSON_H_

#include <nlohmann/json.hpp>

namespace rvsm::cli {

using Json = nlohmann::ordered_json;

}  // namespace rvsm::cli

#endif  // RVSM_CLI_JSON_H_
