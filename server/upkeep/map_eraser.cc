#include "server/upkeep/map_eraser.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

using Share = Store::Unwanted::Share;

// For a table whose keys have the map after `lead` other bytes.
Store::Unwanted KeysOfMap(MapId map, size_t lead = 0) {
  const auto map_of = [lead](std::string_view key) { return ParseMapPrefix(key.substr(lead)); };
  return {[=](std::string_view key) { return map_of(key) == map; },
          [=](std::string_view first, std::string_view last) {
            if (first.substr(0, lead) != last.substr(0, lead)) return Share::kSome;
            if (map_of(first) > map || map_of(last) < map) return Share::kNone;
            return map_of(first) == map_of(last) ? Share::kAll : Share::kSome;
          }};
}

Store::Unwanted RecordsOfMap(MapId map) {
  return {[id = MapPrefix(map)](std::string_view key) {
            return key == kSpecPrefix + id || key == kAmendmentsPrefix + id ||
                   key == kIngestTotalsPrefix + id;
          },
          [](std::string_view, std::string_view) { return Share::kSome; }};
}

// Positions in the log between which no other map has a batch that can still be read.
struct LogRun {
  uint64_t first, last;
};

// From `trimmed` on, in order. A retracted batch has a receipt and no placement.
absl::StatusOr<std::vector<LogRun>> RunsOf(const BatchTable& batches, MapId map, uint64_t trimmed,
                                           const CancelCheck& check) {
  std::vector<uint64_t> own;
  RVSM_RETURN_IF_ERROR(batches.ForEachReceipt(
      map, "", [&](std::string_view, uint64_t, const store::Receipt& receipt) {
        if (receipt.log_position() >= trimmed) own.push_back(receipt.log_position());
        return check();
      }));
  std::vector<LogRun> runs;
  if (own.empty()) return runs;
  std::ranges::sort(own);
  auto next = own.begin();
  const auto end_run_before = [&](uint64_t position) {
    const auto end = std::lower_bound(next, own.end(), position);
    if (end != next) runs.push_back({*next, *std::prev(end)});
    next = end;
  };
  RVSM_RETURN_IF_ERROR(batches.ForEachPlacement(
      own.front(), own.back(), [&](uint64_t position, const store::Placement& placement) {
        if (placement.map() != map) end_run_before(position);
        return check();
      }));
  end_run_before(UINT64_MAX);
  return runs;
}

// Also all before `trimmed`: files still hold some of that, whose receipts may be forgotten.
Store::Unwanted KeysIn(std::vector<LogRun> runs, uint64_t trimmed) {
  const auto sorted = std::make_shared<const std::vector<LogRun>>(std::move(runs));
  return {
      [=](std::string_view key) {
        const uint64_t position = ParseLogKey(key);
        const auto run = std::ranges::lower_bound(*sorted, position, {}, &LogRun::last);
        return position < trimmed || (run != sorted->end() && run->first <= position);
      },
      [=](std::string_view first, std::string_view last) {
        if (ParseLogKey(first) < trimmed) return Share::kSome;
        const auto run = std::ranges::lower_bound(*sorted, ParseLogKey(first), {}, &LogRun::last);
        if (run == sorted->end() || run->first > ParseLogKey(last)) return Share::kNone;
        return run->first <= ParseLogKey(first) && run->last >= ParseLogKey(last) ? Share::kAll
                                                                                  : Share::kSome;
      }};
}

}  // namespace

MapEraser::MapEraser(State& state, const State::Links& links)
    : state_(state), links_(links), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

absl::Status MapEraser::Wait(const CancelCheck& check) const {
  for (const MapId map : links_.catalog.ToErase()) {
    while (!failing_ && std::ranges::count(links_.catalog.ToErase(), map) > 0) {
      RVSM_RETURN_IF_ERROR(check());
      absl::SleepFor(absl::Milliseconds(10));
    }
  }
  return absl::OkStatus();
}

void MapEraser::Run(const std::stop_token& stop) {
  for (absl::Time due; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(50))) {
    if (absl::Now() < due) continue;
    absl::Status status;
    for (const MapId map : links_.catalog.ToErase()) status.Update(Erase(map, UntilStopped(stop)));
    if (stop.stop_requested()) return;
    if (!failing_.exchange(!status.ok()) && !status.ok())
      LogEvent("erasing a deleted map failed and will be tried again", status);
    if (!status.ok()) due = absl::Now() + absl::Seconds(5);
  }
}

absl::Status MapEraser::Erase(MapId map, const CancelCheck& check) {
  Store& store = links_.store;
  // Nothing more is written for the map after this, and no restart replays its batches.
  RVSM_RETURN_IF_ERROR(links_.rebuilds.Wait(map, check));
  RVSM_RETURN_IF_ERROR(state_.Checkpoint());
  RVSM_RETURN_IF_ERROR(store.Flush());

  // Damage would only be met again, so the rest is erased without that part.
  const auto despite_damage = [](const absl::Status& status) {
    if (absl::IsDataLoss(status)) LogEvent("part of a deleted map stays on the disk", status);
    return UnlessDamage(status);
  };
  const uint64_t trimmed = state_.SegmentStarts().front();
  const auto runs = RunsOf(links_.batches, map, trimmed, check);
  RVSM_RETURN_IF_ERROR(despite_damage(runs.status()));
  const Store::Unwanted batches = KeysIn(runs.value_or(std::vector<LogRun>()), trimmed);
  RVSM_RETURN_IF_ERROR(UnlessDamage(links_.submaps.Use([&](const auto& submaps) {
    RVSM_RETURN_IF_ERROR(submaps->Flush());
    return submaps->Erase(Table::kSubmaps, KeysOfMap(map), check);
  })));
  // The receipts are last, since another attempt would need them to find the batches.
  for (const auto& [table, unwanted] : {std::pair(Table::kLog, batches),
                                        {Table::kPlacements, batches},
                                        {Table::kBaselines, KeysOfMap(map, sizeof(uint64_t))},
                                        {Table::kEvidence, KeysOfMap(map)},
                                        {Table::kMeta, RecordsOfMap(map)},
                                        {Table::kReceipts, KeysOfMap(map)}})
    RVSM_RETURN_IF_ERROR(despite_damage(store.Erase(table, unwanted, check)));
  LogEvent("a deleted map's disk is free");
  return links_.catalog.NoteErased(map);
}

}  // namespace rvsm
