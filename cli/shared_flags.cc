#include "cli/shared_flags.h"

#include <cstdio>

#include "absl/strings/str_join.h"
#include "core/spec/quoted.h"
#include "readers/text/text_file.h"

namespace rvsm::cli {

namespace {

// Empty if it is not set.
std::string Variable(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return value == nullptr ? "" : value;
}

}  // namespace

std::vector<Flag> ServerFlags::With(std::vector<Flag> others) {
  if (!Variable("RVSM_SERVER").empty()) server = Variable("RVSM_SERVER");
  if (Variable("RVSM_TOKEN").empty()) token_file = Variable("RVSM_TOKEN_FILE");
  tls.ca_file = Variable("RVSM_TLS_CA");
  others.insert(
      others.end(),
      {{"--server", &server, "HOST:PORT", "The server, or a cluster's nodes with commas between"},
       {"--token-file", &token_file, "FILE", "Holds the bearer token, unless RVSM_TOKEN does"},
       {"--tls", &use_tls, "", "Use TLS, as the next four flags also do"},
       {"--tls-ca", &tls.ca_file, "PEM",
        "Who signed the server's certificate, if not a public authority"},
       {"--tls-cert", &tls.certificate_file, "PEM", "This client's certificate, for mutual TLS"},
       {"--tls-key", &tls.key_file, "PEM", "That certificate's key"},
       {"--tls-server-name", &tls.server_name, "NAME",
        "On the server's certificate, if not its host"},
       {"--allow-cleartext-token", &allow_cleartext_token, "",
        "Send the token without TLS beyond loopback"}});
  return others;
}

absl::StatusOr<Client> ServerFlags::Connect() const {
  ClientOptions options{.allow_cleartext_token = allow_cleartext_token};
  if (use_tls || !(tls.ca_file + tls.certificate_file + tls.key_file + tls.server_name).empty())
    options.tls = tls;
  if (!token_file.empty()) {
    RVSM_ASSIGN_OR_RETURN(options.token, ReadSecret(token_file, "token"));
  } else {
    options.token = Variable("RVSM_TOKEN");
  }
  return Client::Connect(server, options);
}

std::vector<Flag> MapFlags::With(std::vector<Flag> others, bool map_required) {
  others.insert(others.begin(), {"--map", &map, "NAME", "The map", map_required});
  return ServerFlags::With(std::move(others));
}

absl::StatusOr<std::vector<double>> ParseList(const char* flag, const std::string& text,
                                              size_t count, const char* form) {
  absl::StatusOr<std::vector<double>> numbers = ParseNumbers(text);
  if (numbers.ok() && numbers->size() == count) return numbers;
  return Invalid(flag, " needs ", form, " as finite numbers, found ", Quoted(text));
}

absl::StatusOr<std::vector<Eigen::Vector3d>> ParseWaypoints(const std::string& text) {
  const absl::StatusOr<std::vector<double>> numbers = ParseNumbers(text);
  RVSM_RETURN_IF_ERROR(Within(numbers.status(), "--through"));
  if (numbers->size() % 3 != 0)
    return Invalid("--through needs X,Y,Z for each waypoint, found ", numbers->size(), " numbers");
  std::vector<Eigen::Vector3d> waypoints;
  for (size_t i = 0; i < numbers->size(); i += 3) waypoints.emplace_back(&(*numbers)[i]);
  return waypoints;
}

absl::StatusOr<uint8_t> ClassNamed(const std::string& name, const MapSpec& spec) {
  const auto found = std::ranges::find(spec.classes, name, &SemanticClass::name);
  if (found != spec.classes.end()) return static_cast<uint8_t>(found - spec.classes.begin());
  return Invalid("the map has no class ", Quoted(name), "; `rvsm info --map ", spec.name,
                 "` lists its classes");
}

absl::Status CheckWhole(const MapInfo& map) {
  if (map.unavailable_shards.empty()) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("no node answers for shards ", absl::StrJoin(map.unavailable_shards, ","),
                   ", so the map's bounds and tiles are known only in part"));
}

absl::StatusOr<Eigen::AlignedBox3d> ParseBox(const std::string& text, const MapInfo& map) {
  if (text.empty()) RVSM_RETURN_IF_ERROR(CheckWhole(map));
  if (text.empty() && map.bounds.isEmpty()) return Invalid("the map is empty; give --box");
  if (text.empty()) return map.bounds;
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, ParseList("--box", text, 6, kBoxForm));
  return Eigen::AlignedBox3d(Eigen::Vector3d(numbers.data()), Eigen::Vector3d(&numbers[3]));
}

void NoteStillTraining() {
  std::fputs("note: some tiles are still training; `rvsm ingest --wait` waits for them\n", stderr);
}

}  // namespace rvsm::cli
