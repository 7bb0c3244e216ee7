#include "core/binning/clocks.h"

#include "absl/strings/str_cat.h"
#include "core/binning/clearing.h"

namespace rvsm {
namespace {

constexpr uint64_t kLeastOutranked = 10;
constexpr int64_t kLateNs = 60'000'000'000;  // A batch may well arrive this late.

}  // namespace

uint64_t CountOutranked(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns) {
  if (!before) return 0;
  const std::vector<Sightings::Scan>& passes = before->sightings->lists().passes;
  if (passes.empty() || passes.front().stamp.time_ns <= time_ns) return 0;
  uint64_t count = 0;
  const BatchView& view = *delta.view;
  const MarkPlaces places(view.lattice);
  for (const Mark& mark : delta.marks) {
    const std::optional<Stamp> gone = SeenGone(mark, places, view.tile_size_m, *before->sightings);
    count += gone && gone->SurelyAfter({time_ns, view.source}, kLateNs) ? 1 : 0;
  }
  return count;
}

std::string SlowClockWarning(uint64_t outranked) {
  if (outranked < kLeastOutranked) return "";
  return absl::StrCat("returns at ", outranked,
                      " places count as gone, because scans with later times saw through them; "
                      "unless this is an old recording, the source's clock is behind");
}

std::string FastClockWarning(const MapSpec& spec, int64_t time_ns, int64_t now_ns) {
  const double ahead_s = (static_cast<double>(time_ns) - static_cast<double>(now_ns)) * 1e-9;
  if (ahead_s <= spec.clock_tolerance_s) return "";
  return absl::StrCat("the batch is stamped ", ahead_s,
                      " s in the future, and counts as taken when it arrived; the source's clock "
                      "is ahead");
}

}  // namespace rvsm
