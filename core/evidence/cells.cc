#include "core/evidence/cells.h"

#include <algorithm>
#include <limits>

#include "core/bytes.h"

namespace rvsm {

Cells Cells::Merge(const Cells& a, const Cells& b) {
  Cells sum;
  sum.records.reserve(a.records.size() + b.records.size());
  auto next = a.records.begin();
  for (const CellRecord& record : b.records) {
    for (; next != a.records.end() && next->key < record.key; ++next) sum.records.push_back(*next);
    CellRecord& merged = sum.records.emplace_back(record);
    if (next == a.records.end() || next->key != record.key) continue;
    merged.last_time_ns = std::max(merged.last_time_ns, next->last_time_ns);
    merged.weight += next->weight;
    for (int axis = 0; axis < 3; ++axis) merged.offset_sum[axis] += next->offset_sum[axis];
    ++next;
  }
  sum.records.insert(sum.records.end(), next, a.records.end());
  return sum;
}

std::string Cells::Encode() const {
  int64_t newest = std::numeric_limits<int64_t>::min();
  for (const CellRecord& record : records) newest = std::max(newest, record.last_time_ns);
  std::string out;
  out.reserve(16 + 20 * records.size());
  AppendVarint(out, records.size());
  AppendFixed(out, newest);
  uint32_t previous = 0;
  for (const CellRecord& record : records) {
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
  const uint64_t count = in.Varint();
  const auto newest = in.Fixed<uint64_t>();
  if (count > in.remaining() / 6) return damaged();
  Cells cells;
  cells.records.resize(count);
  uint64_t key = 0;
  for (CellRecord& record : cells.records) {
    const uint64_t step = in.Varint();
    key += step;
    if ((step == 0 && &record != cells.records.data()) || (step | key) >> 32 != 0) return damaged();
    record.key = static_cast<uint32_t>(key);
    record.last_time_ns = static_cast<int64_t>(newest - in.Varint());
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
  return cells;
}

}  // namespace rvsm
