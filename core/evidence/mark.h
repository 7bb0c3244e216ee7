// What was last seen in one slice of one column of a tile, and exactly where.
#ifndef RVSM_CORE_EVIDENCE_MARK_H_
#define RVSM_CORE_EVIDENCE_MARK_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "core/evidence/stamp.h"
#include "core/rvm/basis.h"
#include "core/space/block_mask.h"
#include "core/space/lattice.h"

namespace rvsm {

enum class MarkKind : uint8_t {
  kReturn,  // Something is here.
  kSpan,    // Two neighbouring rings hit the floor on either side.
  kMissed,  // A ray should have hit the floor here, and did not.
};

enum class Presence : uint8_t {
  kStanding,
  kArrived,   // It is in space that had been seen empty, and has not been hit again yet.
  kDoubted,   // It has probably gone. Its place is unknown.
  kOrphaned,  // The same, and what it was part of has gone for certain.
};

struct Mark {
  static constexpr int8_t kUnknownRise = -128;
  static constexpr int kMostScans = 63;

  int64_t time_ns = 0;
  uint32_t slot = 0;  // Bytes, from the highest: the column's x and y, the slice and the kind.
  uint16_t source = kNoSource;
  std::array<uint8_t, 3> offset{};  // In the column and the slice.
  // As in Beam, in centimetres. The rise of a kMissed is that of the place where its ray ended.
  int8_t rise_cm = kUnknownRise;
  uint8_t up_cm = 0, down_cm = 0, width_cm = 0;
  uint8_t range_m = 0;    // From the sensor, rounded up. Zero if that is not known.
  uint8_t scans : 6 = 1;  // That saw it, up to kMostScans.
  Presence presence : 2 = Presence::kStanding;
  uint8_t floor : 1 = 0;   // One of them had it on its own floor.
  uint8_t passes : 3 = 0;  // Scans that have seen through the place since.
  uint8_t sides : 4 = 0;   // The quadrants around it in which their rays passed close enough.

  int part(int axis) const { return static_cast<int>(slot >> (24 - 8 * axis) & 0xFF); }
  MarkKind kind() const { return static_cast<MarkKind>(slot & 0xFF); }
  // NaN if it is not known.
  float rise_m() const {
    return rise_cm == kUnknownRise ? NAN : 0.01F * static_cast<float>(rise_cm);
  }
  // Whether its own scan had it at most this far above the floor.
  bool RisesAtMost(float height_m) const {
    return rise_cm == kUnknownRise ? floor != 0 : rise_m() <= height_m;
  }
  bool in_doubt() const { return presence >= Presence::kDoubted; }
  bool stands() const { return kind() == MarkKind::kReturn && !in_doubt(); }
  Stamp stamp() const { return {time_ns, source}; }
  // How many scans' spans this miss outweighs. A ring may be lost by chance, but a ray that went
  // lower shows that there is no floor.
  int spans_cancelled() const { return 3 * (rise_cm < 0 ? 3 * kMostScans : scans); }

  // Forgets all that spoke for its having gone.
  void NoteHitAgain() { passes = 0, sides = 0, presence = Presence::kStanding; }

  // The steps are from Lattice::StepAlong.
  void Place(int x_step, int y_step, int z_step, MarkKind kind) {
    slot = (x_step >> 8) << 24 | (y_step >> 8) << 16 | (z_step >> 8) << 8 | static_cast<int>(kind);
    offset = {static_cast<uint8_t>(x_step), static_cast<uint8_t>(y_step),
              static_cast<uint8_t>(z_step)};
  }
  void Place(const Lattice& lattice, const LocalPoint& at, MarkKind kind) {
    Place(lattice.StepAlong(at.x, lattice.columns_per_voxel()),
          lattice.StepAlong(at.y, lattice.columns_per_voxel()),
          lattice.StepAlong(at.z, lattice.slices_per_voxel()), kind);
  }
  // In columns, or in slices for axis 2.
  float Along(int axis) const {
    return (static_cast<float>(part(axis) << 8 | offset[axis]) + 0.5F) / Lattice::kOffsetSteps;
  }

  bool operator==(const Mark&) const = default;
};

static_assert(sizeof(Mark) == 24);

inline bool SameColumn(const Mark& a, const Mark& b) { return a.slot >> 16 == b.slot >> 16; }

inline uint8_t Centimetres(float length_m) {
  return static_cast<uint8_t>(std::min(100 * length_m, 255.0F));
}
inline int8_t RiseCentimetres(float rise_m) {
  if (std::isnan(rise_m)) return Mark::kUnknownRise;
  return static_cast<int8_t>(std::clamp(100 * rise_m + std::copysign(0.5F, rise_m), -127.F, 127.F));
}

// Finds marks' voxels and blocks without dividing.
class MarkPlaces {
 public:
  explicit MarkPlaces(const Lattice& lattice)
      : lattice_(lattice),
        per_column_(kOne / lattice.columns_per_voxel() + 1),
        per_slice_(kOne / lattice.slices_per_voxel() + 1),
        column_(1 / static_cast<float>(lattice.columns())),
        slice_(1 / static_cast<float>(lattice.slices())) {}

  int Voxel(const Mark& mark) const {
    return lattice_.Index(mark.part(0) * per_column_ / kOne, mark.part(1) * per_column_ / kOne,
                          mark.part(2) * per_slice_ / kOne);
  }
  LocalPoint Position(const Mark& mark) const {
    return {mark.Along(0) * column_, mark.Along(1) * column_, mark.Along(2) * slice_};
  }
  int Block(const Mark& mark) const {
    const LocalPoint at = Position(mark);
    const auto along = [](float local) { return static_cast<int>(local * kBlocksPerTile); };
    return BlockIndex(along(at.x), along(at.y), along(at.z));
  }

 private:
  static constexpr int kOne = 1 << 16;
  Lattice lattice_;
  int per_column_, per_slice_;
  float column_, slice_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_MARK_H_
