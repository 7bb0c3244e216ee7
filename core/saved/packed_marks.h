// The code of a tile's marks in a map file.
#ifndef RVSM_CORE_SAVED_PACKED_MARKS_H_
#define RVSM_CORE_SAVED_PACKED_MARKS_H_

#include <algorithm>
#include <functional>
#include <vector>

#include "core/evidence/mark.h"
#include "core/saved/number_models.h"

namespace rvsm {

// The bits of a mark's offsets in x and y that queries use.
inline constexpr uint8_t kCoarseOffset = 0xF0;

// A tile's stamps, each once and the newest first.
struct StampTable {
  std::vector<Stamp> list;

  uint64_t NumberOf(const Stamp& stamp) const {
    return std::ranges::lower_bound(list, stamp, std::greater()) - list.begin();
  }
  uint64_t NumberOf(int64_t time_ns) const { return NumberOf({time_ns, UINT16_MAX}); }
};

// Each mark is coded in the light of the one under it, or of the lowest in the column before.
class MarkModels {
 public:
  explicit MarkModels(const Lattice& lattice) : lattice_(lattice) {}

  // False if what was read is no mark of the lattice, or does not follow the last.
  template <typename Coder>
  bool Code(Coder& coder, const StampTable& stamps, int offset_bits, Mark& mark) {
    const uint64_t side = lattice_.columns(), from = last_.part(0) * side + last_.part(1);
    const uint64_t step =
        steps_[last_.floor].Code(coder, mark.part(0) * side + mark.part(1) - from);
    const int up = step == 0 ? 1 : 0;
    const Mark& like = step == 0 ? last_ : lowest_;
    const uint64_t slice = step == 0
                               ? like.part(2) + rises_.Code(coder, mark.part(2) - like.part(2))
                               : heights_.CodeNear(coder, like.part(2), mark.part(2));
    const uint64_t kind =
        kinds_[up][static_cast<int>(like.kind())].Code(coder, static_cast<int>(mark.kind()));
    const uint64_t stamp =
        stamps_[up].Code(coder, stamps.NumberOf(like.stamp()), stamps.NumberOf(mark.stamp()));
    if (from + step >= side * side || std::cmp_greater_equal(slice, lattice_.slices()) ||
        kind > 2 || stamp >= stamps.list.size()) {
      return false;
    }
    mark.slot = static_cast<uint32_t>((from + step) / side << 24 | (from + step) % side << 16 |
                                      slice << 8 | kind);
    mark.time_ns = stamps.list[stamp].time_ns, mark.source = stamps.list[stamp].source;
    for (int axis = 0; axis < 3; ++axis) {
      const int dropped = axis < 2 ? 8 - offset_bits : 0;
      mark.offset[axis] = CodeRawBits(coder, 8 - dropped, mark.offset[axis] >> dropped) << dropped;
    }
    CodeShape(coder, like, up, mark);
    if (!CodeHistory(coder, like, mark) || (started_ && mark.slot <= last_.slot)) return false;
    started_ = true, last_ = mark;
    if (step > 0) lowest_ = mark;
    return true;
  }

 private:
  template <typename Coder>
  void CodeShape(Coder& coder, const Mark& like, int up, Mark& mark) {
    const int kind = static_cast<int>(mark.kind()), alike = mark.stamp() == like.stamp() ? 1 : 0;
    mark.floor = coder.Code(floors_[kind][up][like.floor], mark.floor != 0) ? 1 : 0;
    const int sort = kind > 0 ? 1 + kind : mark.floor;
    // Exact for slices of 5 cm.
    const int higher_cm =
        up * 5 * ((mark.part(2) << 8 | mark.offset[2]) - (like.part(2) << 8 | like.offset[2])) /
        256;
    const bool had_rise = like.rise_cm != Mark::kUnknownRise;
    if (coder.Code(has_rise_[sort][had_rise ? 1 : 0], mark.rise_cm != Mark::kUnknownRise)) {
      const int expected = had_rise && sort == 0 ? std::min(like.rise_cm + higher_cm, INT8_MAX) : 0;
      mark.rise_cm = static_cast<int8_t>(rise_[sort > 0               ? 3 + sort
                                               : expected == INT8_MAX ? 3
                                               : had_rise             ? up
                                                                      : 2]
                                             .CodeNear(coder, expected, mark.rise_cm));
    }
    int axis = 0, zeros = 0;
    for (const auto& [length, grows] :
         {std::pair(&Mark::up_cm, -1), {&Mark::down_cm, 1}, {&Mark::width_cm, 0}}) {
      const int earlier = like.*length, had = earlier == 0 ? 0 : earlier == UINT8_MAX ? 1 : 2;
      if (!coder.Code(no_length_[sort == 0 ? had : 3][axis][zeros], mark.*length == 0)) {
        const int expected =
            had == 2 ? std::clamp(earlier + grows * higher_cm, 1, UINT8_MAX) : earlier;
        mark.*length =
            lengths_[axis][had == 2 ? 2 + alike : had].CodeNear(coder, expected, mark.*length);
      }
      zeros += mark.*length == 0 ? 1 : 0, ++axis;
    }
    mark.range_m = ranges_[alike].CodeNear(coder, like.range_m, mark.range_m);
  }

  template <typename Coder>
  bool CodeHistory(Coder& coder, const Mark& like, Mark& mark) {
    const int often = like.scans > 4 ? 2 : like.scans > 1 ? 1 : 0;
    const uint64_t scans = scans_[mark.floor][often].Code(coder, mark.scans - 1) + 1;
    const uint64_t passes = passes_[like.passes > 0 ? 1 : 0].Code(coder, mark.passes);
    const uint64_t sides = sides_[passes > 0 ? 1 : 0].Code(coder, mark.sides);
    const uint64_t presence = presence_[like.presence == Presence::kStanding ? 0 : 1].Code(
        coder, static_cast<int>(mark.presence));
    if (scans - 1 >= Mark::kMostScans || passes > kMostPasses || sides > 15 || presence > 3)
      return false;
    mark.scans = scans, mark.passes = passes, mark.sides = sides;
    mark.presence = static_cast<Presence>(presence);
    return true;
  }

  static constexpr uint64_t kMostPasses = 4;

  const Lattice lattice_;
  bool started_ = false;
  Mark last_, lowest_;
  RepeatModel stamps_[2];
  NumberModel steps_[2], rises_, heights_, kinds_[2][3], rise_[7], lengths_[3][4], ranges_[2],
      scans_[2][3], passes_[2], sides_[2], presence_[2];
  BitModel floors_[3][2][2], has_rise_[4][2], no_length_[4][3][3];
};

// To read, give as many default marks as there are.
template <typename Coder>
bool CodeMarks(Coder& coder, const Lattice& lattice, const StampTable& stamps,
               std::vector<Mark>& marks) {
  const bool fine = std::ranges::any_of(marks, [](const Mark& mark) {
    return ((mark.offset[0] | mark.offset[1]) & ~kCoarseOffset) != 0;
  });
  const int offset_bits =
      CodeRawBits(coder, 1, fine ? 1 : 0) == 0 ? std::popcount(kCoarseOffset) : 8;
  MarkModels models(lattice);
  return std::ranges::all_of(
      marks, [&](Mark& mark) { return models.Code(coder, stamps, offset_bits, mark); });
}

}  // namespace rvsm

#endif  // RVSM_CORE_SAVED_PACKED_MARKS_H_
