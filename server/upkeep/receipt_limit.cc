#include "server/upkeep/receipt_limit.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

// Far more than a sender has on their way when its link breaks. Sources that have fallen silent
// keep fewer, or a fleet that takes new names would add to them for ever.
constexpr uint64_t kLeastReceiptsPerSource = 1000, kLeastReceiptsIfSilent = 32;
constexpr uint64_t kReceiptSamples = 4096;

struct BusySource {
  std::shared_ptr<Map> map;
  std::string name;
  uint64_t receipts = 0, least = kLeastReceiptsIfSilent;
};

// The most that each may keep, so that together they keep `room`.
uint64_t ShareOfEach(std::vector<BusySource>& sources, uint64_t room) {
  std::ranges::sort(sources, {}, &BusySource::receipts);
  for (size_t i = 0; i < sources.size(); room -= sources[i++].receipts) {
    if (const uint64_t even = room / (sources.size() - i); even < sources[i].receipts) return even;
  }
  return UINT64_MAX;
}

// Which of a source's receipts go. The ranges must stay clear of the batches to come, so one with a
// time far ahead stays. A source whose times do not rise needs ids that do.
struct Cutoff {
  bool Forgets(uint64_t its_id, const store::Receipt& receipt) const {
    return receipt.log_position() < position && (by_id ? its_id < id : receipt.time_ns() < time_ns);
  }

  uint64_t position = 0;
  int64_t time_ns = 0;
  uint64_t id = 0;
  bool by_id = false;
};

absl::StatusOr<Cutoff> CutoffFor(const BatchTable& batches, const BusySource& source, uint64_t kept,
                                 const CancelCheck& check) {
  struct Sample {
    uint64_t position, id;
    int64_t time_ns;
  };
  std::vector<Sample> samples;
  uint64_t seen = 0;
  RVSM_RETURN_IF_ERROR(batches.ForEachReceipt(
      source.map->id, source.name, [&](std::string_view, uint64_t id, const store::Receipt& one) {
        if (seen++ % (source.receipts / kReceiptSamples + 1) == 0)
          samples.push_back({one.log_position(), id, one.time_ns()});
        return check();
      }));
  if (seen <= kept) return Cutoff();
  std::ranges::sort(samples, {}, &Sample::position);
  const std::span newest = std::span(samples).subspan(samples.size() * (seen - kept) / seen);
  Cutoff cutoff{.position = newest.front().position,
                .id = newest.front().id,
                .by_id = std::ranges::is_sorted(samples, {}, &Sample::id)};
  std::ranges::sort(newest, {}, &Sample::time_ns);
  cutoff.time_ns = newest[newest.size() / 2].time_ns;
  return cutoff;
}

void Widen(store::Forgotten& forgotten, uint64_t id, const store::Receipt& receipt) {
  const bool first = forgotten.totals().batches() == 0;
  const int64_t time_ns = receipt.time_ns();
  if (first || time_ns < forgotten.first_time_ns()) forgotten.set_first_time_ns(time_ns);
  if (first || time_ns > forgotten.last_time_ns()) forgotten.set_last_time_ns(time_ns);
  if (first || id < forgotten.first_id()) forgotten.set_first_id(id);
  if (first || id > forgotten.last_id()) forgotten.set_last_id(id);
  AddReceipt(receipt, *forgotten.mutable_totals());
}

// Each write moves some receipts into the ranges, so every batch is always in one or the other.
absl::Status Forget(State& state, const State::Links& links, const BusySource& source,
                    const Cutoff& cutoff, const CancelCheck& check) {
  const Map& map = *source.map;
  RVSM_ASSIGN_OR_RETURN(const auto before, links.batches.FindForgotten(map.id, source.name));
  store::Receipt record;
  *record.mutable_forgotten() = before.value_or(store::Forgotten());
  Store::Writes writes(links.store);
  const auto save = [&] {
    if (record.forgotten().totals().batches() == 0) return absl::OkStatus();
    writes.Put(Table::kReceipts, ReceiptRange(map.id, source.name).first,
               record.SerializeAsString());
    return state.BetweenCheckpoints([&] {  // So not while the map is being deleted.
      return map.deleted ? MapNotFound(map.spec.name)
                         : links.store.Write(writes, Durability::kSurvivesCrash);
    });
  };
  RVSM_RETURN_IF_ERROR(links.batches.ForEachReceipt(
      map.id, source.name, [&](std::string_view, uint64_t id, const store::Receipt& receipt) {
        if (!cutoff.Forgets(id, receipt)) return check();
        Widen(*record.mutable_forgotten(), id, receipt);
        writes.Delete(Table::kReceipts, ReceiptKey(map.id, source.name, id));
        return writes.bytes() > 256 << 10 ? save() : absl::OkStatus();
      }));
  return save();
}

absl::Status ForgetOldest(State& state, const State::Links& links, uint64_t most,
                          const CancelCheck& check) {
  // A restart may replay what follows the first segment, and needs its receipts.
  const uint64_t settled = state.SegmentStarts().front();
  std::vector<BusySource> busy;
  uint64_t all = 0, of_busy = 0;
  for (const std::shared_ptr<Map>& map : links.catalog.List()) {
    BusySource source{map};
    const auto end_source = [&] {
      all += source.receipts;
      if (source.receipts > source.least) of_busy += busy.emplace_back(source).receipts;
    };
    RVSM_RETURN_IF_ERROR(links.batches.ForEachReceipt(
        map->id, "", [&](std::string_view name, uint64_t, const store::Receipt& receipt) {
          if (name != source.name) end_source(), source = {map, std::string(name)};
          ++source.receipts;
          if (receipt.log_position() >= settled) source.least = kLeastReceiptsPerSource;
          return check();
        }));
    end_source();
  }
  const uint64_t share = ShareOfEach(busy, most - std::min(most, all - of_busy));
  for (const BusySource& source : busy) {
    const uint64_t kept = std::max(share, source.least);
    if (source.receipts <= kept) continue;
    RVSM_ASSIGN_OR_RETURN(Cutoff cutoff, CutoffFor(links.batches, source, kept, check));
    cutoff.position = std::min(cutoff.position, settled);
    const absl::Status status = Forget(state, links, source, cutoff, check);
    if (!source.map->deleted) RVSM_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

uint64_t BatchesSoFar(const Catalog& catalog) {
  uint64_t batches = 0;
  for (const std::shared_ptr<Map>& map : catalog.List()) {
    MutexLock lock(map->totals_mutex);
    batches += map->ingest_totals.batches();
  }
  return batches;
}

}  // namespace

void LimitReceipts(State& state, const State::Links& links, uint64_t most,
                   const std::stop_token& stop) {
  constexpr int kRestFactor = 100;  // A round reads every receipt.
  uint64_t last_settled = 0;
  for (absl::Time due; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(50))) {
    const absl::Time start = absl::Now();
    if (start < due) continue;
    const uint64_t settled = state.SegmentStarts().front();
    if (std::exchange(last_settled, settled) == settled || BatchesSoFar(links.catalog) <= most)
      continue;
    const absl::Status status = ForgetOldest(state, links, most, UntilStopped(stop));
    if (!status.ok() && !stop.stop_requested())
      LogEvent("forgetting old receipts failed and will be tried again", status);
    due = start + kRestFactor * (absl::Now() - start);
  }
}

}  // namespace rvsm
