// All that a map knows about one tile, as one value with one merge, one encoding and one size. The
// server stores, rebuilds and copies it without knowing its parts.
#ifndef RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_
#define RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_

#include <array>
#include <memory>
#include <string>
#include <string_view>
#include "absl/status/statusor.h"
#include "core/evidence/cells.h"
#include "core/evidence/geometry.h"
#include "core/evidence/sightings.h"
#include "core/space/tile.h"

namespace rvsm {

struct TileEvidence;

// Immutable once it is shared. Null stands for a tile that nothing has reached.
using SharedEvidence = std::shared_ptr<const TileEvidence>;

// To add a kind of evidence, add a member, a line in ForEachKind and its step in MergeDelta.
struct TileEvidence {
  std::shared_ptr<const Cells> cells;  // Null if only rays have reached the tile.
  std::shared_ptr<const Sightings> sightings;
  std::shared_ptr<const Geometry> geometry;

  // docs/storage.md gives the layout. No bytes decode to null.
  std::string Encode() const;
  // For readers that know only format 1.
  std::string EncodeFormat1() const;
  static absl::StatusOr<SharedEvidence> Decode(std::string_view bytes);
  // The same as has_points() of the decoded value, without the work of decoding.
  static bool HasPoints(std::string_view bytes);

  size_t MemoryBytes() const;
  bool has_points() const { return cells != nullptr; }
  bool has_marks() const { return !geometry->marks().empty(); }
  bool operator==(const TileEvidence& other) const;

  // Whether the record is of something that has since been seen to be gone.
  bool IsGone(const CellRecord& record) const {
    return sightings && sightings->ClearedSince(BlockOf(record), record.last_time_ns);
  }
};

// Null for null. It keeps only the occupancy alive, not the rest of the evidence.
std::shared_ptr<const OccupancyGrid> OccupancyOf(const SharedEvidence& evidence);

// What a submap is a function of: its tile and the 26 around it, indexed as NeighborOffset.
using Neighborhood = std::array<TileEvidence, kNeighborhoodSize>;

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_
