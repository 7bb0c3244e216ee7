#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "cli/command_line.h"
#include "cli/serving/token_file.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "files/output_file.h"
#include "readers/text/text_file.h"

namespace rvsm::cli {
namespace {

struct TokenFlags {
  std::string action, name, file, role = "read", maps, source;
};

// Gives `edit` the tokens and the file's lines, comments included, and saves the lines.
absl::Status EditTokenFile(
    const std::string& file,
    const std::function<absl::Status(const std::vector<Token>&, std::vector<std::string>&)>& edit) {
  std::error_code error;
  const std::filesystem::path path =
      std::filesystem::weakly_canonical(std::filesystem::absolute(file, error), error);
  const int folder = open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return absl::ErrnoToStatus(errno, "cannot write " + file);
  const absl::Cleanup unlock = [folder] { close(folder); };
  // On the folder, as the file itself is replaced. A server holds this lock on its data folder, so
  // the wait is short and its end is no error.
  for (int tries = 0; tries < 200 && flock(folder, LOCK_EX | LOCK_NB) != 0; ++tries) usleep(10'000);
  std::vector<Token> tokens;
  std::vector<std::string> lines;
  if (exists(path, error)) {
    RVSM_ASSIGN_OR_RETURN(tokens, ReadTokens(file));
    RVSM_ASSIGN_OR_RETURN(const std::string text, ReadText(file));
    lines = absl::StrSplit(text, '\n');
    if (lines.back().empty()) lines.pop_back();
  }
  RVSM_RETURN_IF_ERROR(edit(tokens, lines));
  OutputFile out(path, OutputFile::Access::kOwnerOnly);
  for (const std::string& line : lines) RVSM_RETURN_IF_ERROR(out.Write(line + "\n"));
  return out.CommitDurably();
}

absl::Status AddToken(const TokenFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Role role, ParseRole(flags.role));
  Grant grant{flags.name, role, {}, flags.source};
  if (!flags.maps.empty()) grant.maps = absl::StrSplit(flags.maps, ',');
  RVSM_RETURN_IF_ERROR(ValidateGrant(grant));
  RVSM_ASSIGN_OR_RETURN(const std::string secret, NewSecret());
  RVSM_RETURN_IF_ERROR(EditTokenFile(
      flags.file, [&](const std::vector<Token>& tokens, std::vector<std::string>& lines) {
        if (std::ranges::any_of(tokens,
                                [&](const Token& token) { return token.grant.name == flags.name; }))
          return Invalid(flags.file, " has a token named ", flags.name,
                         "; revoke it or choose another name");
        if (tokens.size() == kMaxTokens)
          return Invalid(flags.file, " has its limit of ", kMaxTokens, " tokens");
        lines.push_back(TokenLine({grant, DigestOfSecret(secret)}));
        return absl::OkStatus();
      }));
  absl::PrintF("%s\n", secret);
  return absl::OkStatus();
}

absl::Status RevokeToken(const TokenFlags& flags) {
  return EditTokenFile(
      flags.file, [&flags](const std::vector<Token>& tokens, std::vector<std::string>& lines) {
        if (std::ranges::none_of(
                tokens, [&](const Token& token) { return token.grant.name == flags.name; }))
          return absl::NotFoundError(flags.file + " has no token named " + Quoted(flags.name));
        std::erase_if(lines, [&flags](const std::string& line) {
          const absl::string_view text = absl::StripAsciiWhitespace(line);
          return text.substr(0, text.find_first_of(" \t")) == flags.name;
        });
        return absl::OkStatus();
      });
}

absl::Status ListTokens(const TokenFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<Token> tokens, ReadTokens(flags.file));
  absl::PrintF("%-24s %-6s %-20s %s\n", "token", "role", "source", "maps");
  for (const Token& token : tokens) {
    const Grant& grant = token.grant;
    absl::PrintF("%-24s %-6s %-20s %s\n", grant.name, RoleName(grant.role),
                 grant.source.empty() ? "*" : grant.source,
                 grant.maps.empty() ? "*" : absl::StrJoin(grant.maps, ","));
  }
  return absl::OkStatus();
}

}  // namespace

Command TokenCommand() {
  const auto flags = std::make_shared<TokenFlags>();
  return {
      "token",
      "Add, revoke or list the tokens in a server's token file",
      "rvsm token add rover-7 --tokens tokens.txt --role write --source rover-7 > rover-7.token",
      {{"action", &flags->action, "add|revoke|list", "add prints the secret, which is kept nowhere",
        true},
       {"name", &flags->name, "NAME", "The token's name"},
       {"--tokens", &flags->file, "FILE", "The file that `rvsm serve --tokens` reads", true},
       {"--role", &flags->role, "read|write|admin", "What a new token may do"},
       {"--maps", &flags->maps, "A,B", "Binds it to these maps"},
       {"--source", &flags->source, "NAME", "Binds its writes to this source"}},
      [flags] {
        if (flags->action == "add") return AddToken(*flags);
        if (flags->action == "revoke") return RevokeToken(*flags);
        if (flags->action == "list") return ListTokens(*flags);
        return Invalid("the action is ", Quoted(flags->action), "; it must be add, revoke or list");
      }};
}

}  // namespace rvsm::cli
