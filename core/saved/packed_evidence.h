// A tile's evidence in a map file. It is slower to code than in a store, and much smaller.
#ifndef RVSM_CORE_SAVED_PACKED_EVIDENCE_H_
#define RVSM_CORE_SAVED_PACKED_EVIDENCE_H_

#include <string>
#include <string_view>

#include "core/evidence/tile_evidence.h"

namespace rvsm {

// It keeps all but the clock tolerance. docs/map-files.md gives the layout.
std::string PackEvidence(const TileEvidence& evidence);

// The most memory that UnpackEvidence can take for these bytes.
uint64_t UnpackedBytes(std::string_view bytes, const Lattice& lattice);

// What the tiles of one map share.
struct TileSettings {
  Lattice lattice;
  size_t class_count = 0;
  int64_t tolerance_ns = 0;

  static TileSettings Of(const MapSpec& spec) {
    return {Lattice::Of(spec), spec.classes.size(), std::llround(spec.clock_tolerance_s * 1e9)};
  }
};

// Accepts any bytes. None give null.
absl::StatusOr<SharedEvidence> UnpackEvidence(std::string_view bytes, const TileSettings& settings);

bool HasOnlyClassesBelow(const TileEvidence& evidence, size_t class_count);

// The latest time in the evidence.
int64_t NewestTime(const TileEvidence& evidence);

// Without what only further scans would need. Every query has the same answer from it.
TileEvidence ForQueriesOnly(const TileEvidence& evidence);

}  // namespace rvsm

#endif  // RVSM_CORE_SAVED_PACKED_EVIDENCE_H_
