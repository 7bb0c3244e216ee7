// When and by whom something was seen, and which of two such sightings is surely the later.
#ifndef RVSM_CORE_EVIDENCE_STAMP_H_
#define RVSM_CORE_EVIDENCE_STAMP_H_

#include <algorithm>
#include <compare>
#include <cstdint>
#include <string_view>

namespace rvsm {

// In place of a source's tag: several sources, or one that format 1 did not record.
inline constexpr uint16_t kNoSource = 0;

// FNV-1a of the name, folded. Two sources that share a tag are taken to share a clock.
constexpr uint16_t SourceTag(std::string_view name) {
  uint32_t hash = 2166136261U;
  for (const char c : name) hash = (hash ^ static_cast<uint8_t>(c)) * 16777619U;
  return static_cast<uint16_t>(hash % 0xFFFF + 1);
}

struct Stamp {
  int64_t time_ns = 0;
  uint16_t source = kNoSource;

  // Times from different clocks can be compared only beyond the map's tolerance.
  bool SurelyAfter(const Stamp& other, int64_t tolerance_ns) const {
    if (time_ns <= other.time_ns) return false;
    return source == other.source ||
           static_cast<uint64_t>(time_ns) - static_cast<uint64_t>(other.time_ns) >
               static_cast<uint64_t>(tolerance_ns);
  }

  auto operator<=>(const Stamp&) const = default;
};

// The error of a pose changes little in this time.
inline constexpr int64_t kVisitNs = 5'000'000'000;

inline bool InOneVisit(int64_t a_ns, int64_t b_ns) {
  return !Stamp{std::max(a_ns, b_ns), 1}.SurelyAfter({std::min(a_ns, b_ns)}, kVisitNs);
}

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_STAMP_H_
