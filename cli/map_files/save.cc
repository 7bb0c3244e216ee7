#include "absl/strings/str_format.h"
#include "cli/queries/queried_map.h"

namespace rvsm::cli {
namespace {

struct SaveFlags : QueriedMapFlags {
  std::string out, box;
  bool queries_only = false;
};

absl::Status Save(const SaveFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  SaveOptions options{.queries_only = flags.queries_only};
  if (!flags.box.empty()) {
    RVSM_ASSIGN_OR_RETURN(options.box, ParseBox(flags.box, map.info()));
  }
  RVSM_ASSIGN_OR_RETURN(const uint64_t bytes, map.Ask([&](auto& source, auto&... name) {
    if constexpr (sizeof...(name) == 0) {
      return SaveMapFile(source, flags.out, options);
    } else {
      return source.SaveMapFile(name..., flags.out, options);
    }
  }));
  absl::FPrintF(stderr, "wrote %d bytes to %s\n", bytes, flags.out);
  return absl::OkStatus();
}

}  // namespace

Command SaveCommand() {
  const auto flags = std::make_shared<SaveFlags>();
  return {
      "save", "Write one map as a file that needs no server",
      "rvsm save --map town --out town.rvsm",
      flags->With({
          {"--out", &flags->out, "FILE.rvsm", "Where to write it", true},
          {"--box", &flags->box, kBoxForm, "Only what is over or under this"},
          {"--queries-only", &flags->queries_only, "", "A smaller file, which cannot be merged"},
      }),
      [flags] { return Save(*flags); }};
}

}  // namespace rvsm::cli
