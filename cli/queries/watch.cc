#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "cli/shared_flags.h"
#include "rvsm/local_map.h"

namespace rvsm::cli {
namespace {

struct WatchFlags : MapFlags {
  std::string box;
  double interval_s = 0.25;
  std::optional<double> duration_s;
};

void PrintChanges(const std::vector<TileChange>& changes) {
  for (const TileChange& change : changes) {
    const Eigen::Vector3d &low = change.box.min(), &high = change.box.max();
    absl::PrintF(
        "{\"min\":[%.12g,%.12g,%.12g],\"max\":[%.12g,%.12g,%.12g],\"classes\":%s,\"occupancy\":%s}"
        "\n",
        low.x(), low.y(), low.z(), high.x(), high.y(), high.z(), change.classes ? "true" : "false",
        change.occupancy ? "true" : "false");
  }
  std::fflush(stdout);
}

absl::Status Watch(const WatchFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, client.DescribeMap(flags.map));
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, ParseBox(flags.box, info));
  RVSM_ASSIGN_OR_RETURN(
      const auto map,
      LocalMap::Follow(client, flags.map, box,
                       {.interval = absl::Seconds(flags.interval_s), .on_change = PrintChanges}));
  const absl::Time end =
      flags.duration_s ? absl::Now() + absl::Seconds(*flags.duration_s) : absl::InfiniteFuture();
  for (bool was_up = true; absl::Now() < end; absl::SleepFor(absl::Milliseconds(50))) {
    absl::Status link = map->link();
    if (!link.ok() && !absl::IsUnavailable(link)) return link;
    if (link.ok() != was_up)
      absl::FPrintF(stderr, "the link is %s\n", link.ok() ? "back" : "down; trying again");
    was_up = link.ok();
  }
  return absl::OkStatus();
}

}  // namespace

Command WatchCommand() {
  const auto flags = std::make_shared<WatchFlags>();
  return {"watch", "Print a JSON line for each tile of a region, then for each change",
          "rvsm watch --map town --box -50,-50,-5,50,50,5",
          flags->With({
              {"--box", &flags->box, kBoxForm, "The region; the map as it is now if left out"},
              {"--interval", &flags->interval_s, "SECONDS", "The least time between updates"},
              {"--duration", &flags->duration_s, "SECONDS", "Stop after this long"},
          }),
          [flags] { return Watch(*flags); }};
}

}  // namespace rvsm::cli
