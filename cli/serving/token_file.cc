#include "cli/serving/token_file.h"

#include "absl/container/flat_hash_set.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/status_macros.h"
#include "files/hex.h"
#include "readers/text/text_file.h"
#include "rvsm/map_spec.h"

namespace rvsm::cli {
namespace {

// Errors quote none of the line but its name, in case a secret was pasted into it.
absl::StatusOr<Token> ParseTokenLine(const std::string& line) {
  const std::vector<std::string> words =
      absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(" \t"), absl::SkipEmpty());
  Token token;
  absl::string_view digest = words.size() >= 3 ? words[2] : absl::string_view();
  if (!absl::ConsumePrefix(&digest, "sha256:") || !ParseHex(digest, token.digest))
    return Invalid("expected NAME ROLE sha256:DIGEST, as `rvsm token add` writes it");
  const absl::StatusOr<Role> role = ParseRole(words[1]);
  if (!role.ok()) return Invalid("the role must be read, write or admin");
  token.grant = {words[0], *role};
  // A binding that was passed over would leave the token with more rights than were meant.
  for (absl::string_view word : std::span(words).subspan(3)) {
    if (token.grant.maps.empty() && absl::ConsumePrefix(&word, "maps=")) {
      token.grant.maps = absl::StrSplit(word, ',');
    } else if (token.grant.source.empty() && absl::ConsumePrefix(&word, "source=") &&
               !word.empty()) {
      token.grant.source = std::string(word);
    } else {
      return Invalid(
          "only maps=A,B and source=S may follow the digest, once each and without spaces");
    }
  }
  RVSM_RETURN_IF_ERROR(ValidateGrant(token.grant));
  return token;
}

}  // namespace

absl::StatusOr<std::vector<Token>> ReadTokens(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  if (lines.size() > kMaxTokens)
    return Invalid(path.string(), " has ", lines.size(), " tokens; the limit is ", kMaxTokens);
  std::vector<Token> tokens;
  absl::flat_hash_set<std::string> names;
  absl::flat_hash_set<TokenDigest> digests;
  for (const TextLine& line : lines) {
    absl::StatusOr<Token> token = ParseTokenLine(line.text);
    if (token.ok() &&
        !(names.insert(token->grant.name).second && digests.insert(token->digest).second))
      token = Invalid("token ", token->grant.name, " has the name or the digest of an earlier one");
    RVSM_RETURN_IF_ERROR(Within(token.status(), path.string(), " line ", line.number));
    tokens.push_back(*std::move(token));
  }
  return tokens;
}

absl::Status ValidateGrant(const Grant& grant) {
  if (grant.name.starts_with("rvsm_"))
    return Invalid("a token's name must not start with rvsm_, as secrets do");
  RVSM_RETURN_IF_ERROR(ValidateName("token", grant.name));
  for (const std::string& map : grant.maps) RVSM_RETURN_IF_ERROR(ValidateName("map", map));
  if (grant.source.empty()) return absl::OkStatus();
  if (grant.role != Role::kWrite) return Invalid("only a write token can be bound to a source");
  return ValidateName("source", grant.source);
}

std::string TokenLine(const Token& token) {
  const Grant& grant = token.grant;
  std::string line = absl::StrCat(
      grant.name, " ", RoleName(grant.role),
      " sha256:", absl::BytesToHexString(std::string(token.digest.begin(), token.digest.end())));
  if (!grant.maps.empty()) absl::StrAppend(&line, " maps=", absl::StrJoin(grant.maps, ","));
  if (!grant.source.empty()) absl::StrAppend(&line, " source=", grant.source);
  return line;
}

}  // namespace rvsm::cli
