#include <charconv>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "cli/shared_flags.h"
#include "core/spec/quoted.h"

namespace rvsm::cli {
namespace {

struct AddClassFlags : MapFlags {
  std::string name, labels, color;
};

absl::StatusOr<SemanticClass> ParseClass(const AddClassFlags& flags) {
  SemanticClass added{flags.name};
  for (const absl::string_view word :
       absl::StrSplit(flags.labels, absl::ByAnyChar(", "), absl::SkipEmpty())) {
    if (!absl::SimpleAtoi(word, &added.labels.emplace_back()))
      return Invalid("--labels needs whole numbers from 0 to 4294967295, found ",
                     Quoted(std::string(word)));
  }
  if (flags.color.empty()) return added;
  const absl::string_view digits = absl::StripPrefix(flags.color, "#");
  uint32_t color = 0;
  if (digits.size() != 6 ||
      std::from_chars(digits.data(), digits.data() + 6, color, 16).ptr != digits.data() + 6)
    return Invalid("--color needs RRGGBB in hexadecimal, found ", Quoted(flags.color));
  added.color = {static_cast<uint8_t>(color >> 16), static_cast<uint8_t>(color >> 8),
                 static_cast<uint8_t>(color)};
  return added;
}

absl::Status AddClass(const AddClassFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const SemanticClass added, ParseClass(flags));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.AddClass(flags.map, added));
  RVSM_ASSIGN_OR_RETURN(const uint8_t index, ClassNamed(added.name, info.spec));
  absl::PrintF("%s is class %d of map %s\n", added.name, index, flags.map);
  return absl::OkStatus();
}

}  // namespace

Command AddClassCommand() {
  const auto flags = std::make_shared<AddClassFlags>();
  return {
      "add-class", "Add a class to a map that exists",
      "rvsm add-class cone --map town --labels 300 --color ff8000",
      flags->With({
          {"name", &flags->name, "NAME", "The class's name", true},
          {"--labels", &flags->labels, "N,...", "The labels that mean it, from the next batch on"},
          {"--color", &flags->color, "RRGGBB", "Its colour"},
      }),
      [flags] { return AddClass(*flags); }};
}

}  // namespace rvsm::cli
