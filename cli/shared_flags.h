// Flags that several commands take.
#ifndef RVSM_CLI_SHARED_FLAGS_H_
#define RVSM_CLI_SHARED_FLAGS_H_

#include <string>
#include <vector>

#include "cli/command_line.h"
#include "core/status_macros.h"
#include "rvsm/client.h"

namespace rvsm::cli {

// How to reach a server.
struct ServerFlags {
  std::string server = kDefaultServer;
  std::string token_file;
  TlsOptions tls;
  bool use_tls = false, allow_cleartext_token = false;

  // `others`, followed by these flags.
  std::vector<Flag> With(std::vector<Flag> others);
  absl::StatusOr<Client> Connect() const;
};

struct MapFlags : ServerFlags {
  std::string map;

  std::vector<Flag> With(std::vector<Flag> others, bool map_required = true);
};

// Exactly `count` numbers separated by commas. `form` shows them, as in "X,Y,Z".
absl::StatusOr<std::vector<double>> ParseList(const char* flag, const std::string& text,
                                              size_t count, const char* form);

// The value of --through.
absl::StatusOr<std::vector<Eigen::Vector3d>> ParseWaypoints(const std::string& text);
// The class's index.
absl::StatusOr<uint8_t> ClassNamed(const std::string& name, const MapSpec& spec);

// Fails if a cluster could describe only part of the map.
absl::Status CheckWhole(const MapInfo& map);

// The value of --box, or the whole map if that is empty.
absl::StatusOr<Eigen::AlignedBox3d> ParseBox(const std::string& text, const MapInfo& map);
// Tells the user that some answers came from submaps that lag.
void NoteStillTraining();

inline constexpr char kBoxForm[] = "X0,Y0,Z0,X1,Y1,Z1";
inline constexpr int kNotClearExitCode = 3;

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SHARED_FLAGS_H_
