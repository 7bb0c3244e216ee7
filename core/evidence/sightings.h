// For each block of a tile, when it was last hit, when a ray last crossed it, and the last few
// times that it was seen through as a whole. Keeping only the latest times makes merging
// commutative and bounds the size.
#ifndef RVSM_CORE_EVIDENCE_SIGHTINGS_H_
#define RVSM_CORE_EVIDENCE_SIGHTINGS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/evidence/block_grid.h"
#include "core/evidence/stamp.h"
#include "core/space/block_mask.h"

namespace rvsm {

// Immutable, so thread-safe.
class Sightings {
 public:
  // The blocks that share one stamp.
  struct Scan {
    Stamp stamp;
    BlockMask blocks;
    bool operator==(const Scan&) const = default;
  };
  // Each runs from the newest stamp to the oldest.
  struct Lists {
    std::vector<Scan> hits;       // Each block is in at most one.
    std::vector<Scan> passes;     // Each block is in at most kPassesToClear.
    std::vector<Scan> crossings;  // Each block is in at most one. They have only WholeSecond.
    bool operator==(const Lists&) const = default;
  };

  static Stamp WholeSecond(int64_t time_ns);

  Sightings() = default;
  // It drops the entries of a block that are too many.
  Sightings(const Lists& lists, int64_t tolerance_ns);
  // What one batch saw. A block it hit does not count as seen through. The tolerance is the map's.
  Sightings(const Stamp& stamp, int64_t tolerance_ns, const BlockMask& hit, const BlockMask& passed,
            const BlockMask& crossed = {});

  static Sightings Merge(const Sightings& a, const Sightings& b);
  static absl::StatusOr<Sightings> Decode(std::string_view bytes);
  std::string Encode() const;
  // Format 1 has neither sources nor a tolerance, and any ray through a block was a pass there.
  static absl::StatusOr<Sightings> DecodeFormat1(std::string_view bytes);
  std::string EncodeFormat1() const;
  size_t MemoryBytes() const;

  const Lists& lists() const { return lists_; }
  const BlockGrid& grid() const { return grid_; }
  // When the block was last hit or crossed, rounded down to the second.
  std::optional<int64_t> LastSeen(int block) const;

  // The blocks that were hit at some time and seen through kPassesToClear times, in any order.
  const BlockMask& contested() const { return contested_; }

  // Whether the classes seen in the block at `time_ns` have since been seen to be gone.
  bool ClearedSince(int block, int64_t time_ns) const;

  // If the whole block was seen through kPassesToClear times surely after `seen`: the first of
  // those passes. Passes from format 1 prove nothing.
  std::optional<Stamp> EmptySince(int block, const Stamp& seen) const;

  bool operator==(const Sightings&) const = default;

 private:
  template <int kKeep>
  static std::vector<Scan> KeepLatest(const std::vector<Scan>& a, const std::vector<Scan>& b);
  static Sightings Merge(const Lists& a, const Lists& b, int64_t tolerance_ns);
  static absl::StatusOr<Sightings> Read(std::string_view bytes, bool has_sources);
  bool Outranks(const Stamp& pass, const Stamp& hit) const {
    return pass.SurelyAfter(hit, pass.source == kNoSource ? 0 : tolerance_ns_);
  }
  void Derive();

  int64_t tolerance_ns_ = 0;
  Lists lists_;
  BlockGrid grid_;
  BlockMask contested_;
  BlockMask emptied_;  // Seen through kPassesToClear times, whether or not it was ever hit.
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_SIGHTINGS_H_
