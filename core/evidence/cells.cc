#include "core/evidence/cells.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "core/bytes.h"
#include "core/evidence/ageing.h"

namespace rvsm {

Cells Cells::Of(std::vector<CellRecord> sums, std::vector<PeriodScans> scans) {
  ForgetOutvoted(sums, scans);
  std::vector<CellRecord> aged = Aged(sums, scans);
  if (aged.empty()) return {std::move(sums), {}, std::move(scans)};
  return {std::move(aged), std::move(sums), std::move(scans)};
}

Cells Cells::OfScan(std::vector<CellRecord> records) {
  uint64_t patches = 0;
  for (const CellRecord& record : records)
    patches |= record.class_index() == kUnlabelled ? 0 : uint64_t{1} << PatchOf(record);
  std::vector<PeriodScans> scans;
  scans.reserve(std::popcount(patches));
  for (; patches != 0; patches &= patches - 1)
    scans.push_back(
        {PeriodOf(records[0].last_time_ns), static_cast<uint8_t>(std::countr_zero(patches)), 1});
  return {std::move(records), {}, std::move(scans)};
}

Cells Cells::OfUnsorted(std::vector<CellRecord> sums, std::vector<PeriodScans> scans) {
  std::ranges::sort(sums, [](const auto& a, const auto& b) { return CompareSums(a, b) < 0; });
  std::vector<CellRecord> joined;
  for (const CellRecord& sum : sums) {
    if (joined.empty() || CompareSums(joined.back(), sum) != 0) {
      joined.push_back(sum);
    } else {
      joined.back() += sum;
    }
  }
  return Of(std::move(joined), std::move(scans));
}

Cells Cells::Merge(const Cells& a, const Cells& b) {
  std::vector<CellRecord> sums;
  sums.reserve(a.sums().size() + b.sums().size());
  auto next = a.sums().begin();
  const auto end = a.sums().end();
  for (const CellRecord& record : b.sums()) {
    const auto first = next;
    while (next != end && next->key < record.key) ++next;
    while (next != end && CompareSums(*next, record) < 0) ++next;
    sums.insert(sums.end(), first, next);
    CellRecord& merged = sums.emplace_back(record);
    if (next != end && CompareSums(*next, record) == 0) merged += *next++;
  }
  sums.insert(sums.end(), next, end);
  std::vector<PeriodScans> scans = a.scans;
  for (const PeriodScans& added : b.scans) {
    uint8_t& count = CountIn(scans, added.patch, added.period);
    count = static_cast<uint8_t>(std::min(count + added.scans, kScansToForget));
  }
  return Of(std::move(sums), std::move(scans));
}

std::string Cells::Encode() const {
  int64_t newest = std::numeric_limits<int64_t>::min();
  for (const CellRecord& record : sums()) newest = std::max(newest, record.last_time_ns);
  std::string out;
  out.reserve(16 + 20 * sums().size());
  // Format 1 starts with the number of sums, which is never 0.
  if (!scans.empty() || sums().empty()) AppendVarint(out, 0), AppendVarint(out, scans.size());
  for (const PeriodScans& entry : scans)
    AppendFixed(out, entry.period), AppendFixed(out, entry.patch), AppendFixed(out, entry.scans);
  AppendVarint(out, sums().size());
  AppendFixed(out, newest);
  uint32_t previous = 0;
  for (const CellRecord& record : sums()) {
    AppendVarint(out, record.key - std::exchange(previous, record.key));
    AppendVarint(out, static_cast<uint64_t>(newest) - static_cast<uint64_t>(record.last_time_ns));
    AppendVarint(out, record.weight);
    for (const uint64_t sum : record.offset_sum) AppendVarint(out, sum);
  }
  return out;
}

absl::StatusOr<Cells> Cells::Decode(std::string_view bytes) {
  const auto damaged = [] { return absl::DataLossError("damaged class evidence"); };
  ByteReader in(bytes);
  uint64_t count = in.Varint();
  std::vector<PeriodScans> scans;
  if (count == 0) {
    for (uint64_t left = in.Varint(); left > 0; --left) {
      const PeriodScans next{in.Fixed<int32_t>(), in.Fixed<uint8_t>(), in.Fixed<uint8_t>()};
      if (in.failed() || !next.CanFollow(scans)) return damaged();
      scans.push_back(next);
    }
    count = in.Varint();
  }
  const auto newest = in.Fixed<uint64_t>();
  if (count > in.remaining() / 6) return damaged();
  std::vector<CellRecord> sums(count);
  uint64_t key = 0;
  for (CellRecord& record : sums) {
    const uint64_t step = in.Varint();
    key += step;
    if ((step | key) >> 32 != 0) return damaged();
    record.key = static_cast<uint32_t>(key);
    record.last_time_ns = static_cast<int64_t>(newest - in.Varint());
    if (&record != sums.data() && CompareSums((&record)[-1], record) >= 0) return damaged();
    record.weight = in.Varint();
    if (record.weight == 0 || record.weight >> 56 != 0) return damaged();
    for (int axis = 0; axis < 3; ++axis) {
      record.offset_sum[axis] = in.Varint();
      if (record.cell(axis) >= kCellsPerTile ||
          record.offset_sum[axis] >= record.weight * kOffsetSteps) {
        return damaged();
      }
    }
  }
  if (!in.finished()) return damaged();
  return Of(std::move(sums), std::move(scans));
}

}  // namespace rvsm
