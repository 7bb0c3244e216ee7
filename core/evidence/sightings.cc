#include "core/evidence/sightings.h"

#include <algorithm>

#include "core/evidence/mask_bytes.h"

namespace rvsm {
namespace {

// Counts in unary, a mask a level: counts[k] holds the blocks added more than k times.
template <size_t kLevels>
void Count(const BlockMask& blocks, std::array<BlockMask, kLevels>& counts) {
  for (size_t k = kLevels - 1; k > 0; --k) counts[k] |= counts[k - 1] & blocks;
  counts[0] |= blocks;
}

}  // namespace

Stamp Sightings::WholeSecond(int64_t time_ns) {
  constexpr int64_t kSecondNs = 1'000'000'000;
  return {FloorDivide(std::max(time_ns, INT64_MIN + 2 * kSecondNs), kSecondNs) * kSecondNs};
}

Sightings::Sightings(const Lists& lists, int64_t tolerance_ns)
    : Sightings(Merge(lists, {}, tolerance_ns)) {}

Sightings::Sightings(const Stamp& stamp, int64_t tolerance_ns, const BlockMask& hit,
                     const BlockMask& passed, const BlockMask& crossed)
    : tolerance_ns_(tolerance_ns) {
  if (hit.any()) lists_.hits.push_back({stamp, hit});
  if (crossed.any()) lists_.crossings.push_back({WholeSecond(stamp.time_ns), crossed});
  grid_.occupied = hit;
  grid_.passed[0] = passed - hit;
  if (grid_.passed[0].any()) lists_.passes.push_back({stamp, grid_.passed[0]});
}

template <int kKeep>
std::vector<Sightings::Scan> Sightings::KeepLatest(const std::vector<Scan>& a,
                                                   const std::vector<Scan>& b) {
  std::vector<Scan> kept;
  kept.reserve(a.size() + b.size());
  std::array<BlockMask, kKeep> counts;
  for (auto i = a.begin(), j = b.begin(); i != a.end() || j != b.end();) {
    Scan scan = j == b.end() || (i != a.end() && i->stamp >= j->stamp) ? *i++ : *j++;
    if (j != b.end() && j->stamp == scan.stamp) scan.blocks |= (j++)->blocks;
    scan.blocks = scan.blocks - counts.back();
    if (!scan.blocks.any()) continue;
    Count(scan.blocks, counts);
    kept.push_back(scan);
  }
  return kept;
}

Sightings Sightings::Merge(const Sightings& a, const Sightings& b) {
  return Merge(a.lists_, b.lists_, std::max(a.tolerance_ns_, b.tolerance_ns_));
}

Sightings Sightings::Merge(const Lists& a, const Lists& b, int64_t tolerance_ns) {
  Sightings sum;
  sum.tolerance_ns_ = tolerance_ns;
  sum.lists_ = {KeepLatest<1>(a.hits, b.hits), KeepLatest<kPassesToClear>(a.passes, b.passes),
                KeepLatest<1>(a.crossings, b.crossings)};
  sum.Derive();
  return sum;
}

void Sightings::Derive() {
  BlockMask hit;  // Hit at or after the time the walk has come back to.
  PassCounts ever_passed;
  auto next_hit = lists_.hits.begin();
  for (const Scan& pass : lists_.passes) {
    for (; next_hit != lists_.hits.end() && next_hit->stamp.time_ns >= pass.stamp.time_ns;
         ++next_hit)
      hit |= next_hit->blocks;
    BlockMask counted = pass.blocks - hit;
    for (auto it = next_hit; it != lists_.hits.end() && !Outranks(pass.stamp, {it->stamp.time_ns});
         ++it) {
      if (it->stamp.source != pass.stamp.source) counted = counted - it->blocks;
    }
    Count(counted, grid_.passed);
    Count(pass.blocks, ever_passed);
  }
  for (; next_hit != lists_.hits.end(); ++next_hit) hit |= next_hit->blocks;
  grid_.occupied = hit - grid_.passed.back();
  emptied_ = ever_passed.back();
  contested_ = hit & emptied_;
}

bool Sightings::ClearedSince(int block, int64_t time_ns) const {
  if (!contested_.test(block)) return false;
  // Classes do not record their source, so that of the block's last hit stands for it.
  const auto last_hit = std::ranges::find_if(
      lists_.hits, [block](const Scan& hit) { return hit.blocks.test(block); });
  int passes = 0;
  for (const Scan& pass : lists_.passes) {
    if (pass.stamp.time_ns <= time_ns) return false;
    if (!pass.blocks.test(block)) continue;
    if (!Outranks(pass.stamp, {time_ns, last_hit->stamp.source})) return false;
    if (++passes == kPassesToClear) return true;
  }
  return false;
}

std::optional<Stamp> Sightings::EmptySince(int block, const Stamp& seen) const {
  if (!emptied_.test(block)) return std::nullopt;
  int passes = 0;
  for (const Scan& pass : lists_.passes) {
    if (pass.stamp.time_ns <= seen.time_ns) break;
    if (!pass.blocks.test(block)) continue;
    if (pass.stamp.source == kNoSource || !Outranks(pass.stamp, seen)) break;
    if (++passes == kPassesToClear) return pass.stamp;
  }
  return std::nullopt;
}

std::optional<int64_t> Sightings::LastSeen(int block) const {
  std::optional<int64_t> last;
  for (const std::vector<Scan>* scans : {&lists_.hits, &lists_.passes, &lists_.crossings}) {
    const auto it =
        std::ranges::find_if(*scans, [block](const Scan& scan) { return scan.blocks.test(block); });
    if (it != scans->end())
      last = std::max(last.value_or(INT64_MIN), WholeSecond(it->stamp.time_ns).time_ns);
  }
  return last;
}

size_t Sightings::MemoryBytes() const {
  return sizeof(Sightings) +
         (lists_.hits.capacity() + lists_.passes.capacity() + lists_.crossings.capacity()) *
             sizeof(Scan);
}

std::string Sightings::Encode() const {
  std::string out;
  AppendVarint(out, tolerance_ns_);
  for (const std::vector<Scan>* scans : {&lists_.hits, &lists_.passes, &lists_.crossings}) {
    AppendVarint(out, scans->size());
    for (const Scan& scan : *scans) {
      AppendFixed(out, scan.stamp.time_ns);
      AppendFixed(out, scan.stamp.source);
      AppendMask(out, scan.blocks);
    }
  }
  return out;
}

std::string Sightings::EncodeFormat1() const {
  std::string out;
  for (const std::vector<Scan>* scans : {&lists_.hits, &lists_.passes}) {
    std::vector<Scan> by_time;
    for (const Scan& scan : *scans) {
      if (by_time.empty() || by_time.back().stamp.time_ns != scan.stamp.time_ns)
        by_time.push_back(scan);
      by_time.back().blocks |= scan.blocks;
    }
    AppendVarint(out, by_time.size());
    for (const Scan& scan : by_time) {
      AppendFixed(out, scan.stamp.time_ns);
      AppendMask(out, scan.blocks);
    }
  }
  return out;
}

absl::StatusOr<Sightings> Sightings::Read(std::string_view bytes, bool has_sources) {
  const auto damaged = [] { return absl::DataLossError("damaged occupancy evidence"); };
  Sightings sightings;
  ByteReader in(bytes);
  if (has_sources) sightings.tolerance_ns_ = static_cast<int64_t>(in.Varint());
  for (std::vector<Scan>* scans :
       {&sightings.lists_.hits, &sightings.lists_.passes, &sightings.lists_.crossings}) {
    if (scans == &sightings.lists_.crossings && !has_sources) break;
    const uint64_t count = in.Varint();
    if (count > in.remaining() / 18) return damaged();
    scans->resize(count);
    for (size_t i = 0; i < count; ++i) {
      Scan& scan = (*scans)[i];
      scan.stamp = {in.Fixed<int64_t>(), has_sources ? in.Fixed<uint16_t>() : kNoSource};
      scan.blocks = ReadMask(in);
      if ((i > 0 && scan.stamp >= (*scans)[i - 1].stamp) ||
          scan.blocks.words.back() >> (kBlockCount % 64) != 0) {
        return damaged();
      }
    }
  }
  if (!in.finished() || sightings.tolerance_ns_ < 0) return damaged();
  sightings.Derive();
  return sightings;
}

absl::StatusOr<Sightings> Sightings::Decode(std::string_view bytes) { return Read(bytes, true); }

absl::StatusOr<Sightings> Sightings::DecodeFormat1(std::string_view bytes) {
  return Read(bytes, false);
}

}  // namespace rvsm
