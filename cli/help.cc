#include "cli/help.h"

#include <type_traits>

#include "absl/strings/str_cat.h"

namespace rvsm::cli {
namespace {

std::string HelpRow(const std::string& name, const std::string& text) {
  constexpr size_t kTextColumn = 38;
  const std::string start = "  " + name;
  const std::string gap = start.size() < kTextColumn ? std::string(kTextColumn - start.size(), ' ')
                                                     : "\n" + std::string(kTextColumn, ' ');
  return start + gap + text + "\n";
}

std::string OptionsHeading() {
  return "\nOptions:\n" + HelpRow("-h,--help", "Print this help message and exit");
}

// What follows a flag's name, such as " METRES=0.4".
template <typename T>
std::string ValueForm(const Flag& flag, const T& value) {
  if constexpr (std::is_same_v<T, bool>) return "";
  std::string form = " " + flag.value_name;
  if constexpr (std::is_same_v<T, std::vector<std::string>>) {
    form += " ...";
  } else if constexpr (!std::is_same_v<T, std::optional<double>>) {
    const std::string text = absl::StrCat(value);
    if (!flag.required && !text.empty()) form += "=" + text;
  }
  if (!flag.unless.empty()) return form + " REQUIRED, or " + flag.unless;
  return flag.required ? form + " REQUIRED" : form;
}

}  // namespace

std::string ProgramHelp(const std::vector<Command>& commands) {
  std::string help = absl::StrCat(
      "A semantic map for robots: labelled scans in, class probabilities and free space out.\n"
      "Usage: rvsm [OPTIONS] [SUBCOMMAND]\n",
      OptionsHeading(), HelpRow("--version", "Display program version information and exit"),
      "\nSubcommands:\n");
  for (const Command& command : commands) help += HelpRow(command.name, command.summary);
  return help + "\n";
}

std::string CommandHelp(const Command& command) {
  std::string usage, positionals, options;
  for (const Flag& flag : command.flags) {
    const std::string form =
        std::visit([&](const auto* target) { return ValueForm(flag, *target); }, flag.target);
    const bool positional = !flag.name.starts_with("-");
    (positional ? positionals : options) += HelpRow(flag.name + form, flag.help);
    if (positional) usage += flag.required ? " " + flag.name : " [" + flag.name + "]";
  }
  return absl::StrCat(command.summary, "\nUsage: rvsm ", command.name, " [OPTIONS]", usage, "\n",
                      positionals.empty() ? "" : "\nPositionals:\n", positionals, OptionsHeading(),
                      options, "\nExample:\n  ", command.example, "\n");
}

}  // namespace rvsm::cli
