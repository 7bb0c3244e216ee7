// The file of a server's tokens: a line each, as NAME ROLE sha256:DIGEST [maps=A,B] [source=S].
#ifndef RVSM_CLI_SERVING_TOKEN_FILE_H_
#define RVSM_CLI_SERVING_TOKEN_FILE_H_

#include <filesystem>
#include <string>
#include <vector>

#include "server/access/tokens.h"

namespace rvsm::cli {

inline constexpr size_t kMaxTokens = 100'000;

absl::StatusOr<std::vector<Token>> ReadTokens(const std::filesystem::path& path);

absl::Status ValidateGrant(const Grant& grant);
std::string TokenLine(const Token& token);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SERVING_TOKEN_FILE_H_
