// What a thinner remembers of the scans that it has sent.
#ifndef RVSM_CORE_THINNING_SENT_PLACES_H_
#define RVSM_CORE_THINNING_SENT_PLACES_H_

#include <Eigen/Core>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/mark.h"
#include "rvsm/batch.h"

namespace rvsm {

// One kind of mark in one column, within the height of a voxel. The coordinates wrap around, far
// beyond any sensor's range.
struct PlaceKey {
  static PlaceKey Of(const Eigen::Array3i& steps, LooseShape::Kind kind) {
    const auto along = [&steps](int axis) { return static_cast<uint64_t>(steps[axis]) & 0xFFFFF; };
    return {along(0) << 42 | along(1) << 22 | along(2) << 2 | kind};
  }

  Eigen::Array3i steps() const {
    return Eigen::Array<uint64_t, 3, 1>(bits >> 42, bits >> 22 & 0xFFFFF, bits >> 2 & 0xFFFFF)
        .cast<int>();
  }
  LooseShape::Kind kind() const { return static_cast<LooseShape::Kind>(bits & 3); }
  // By kind, and then along a Morton curve.
  uint64_t order() const {
    const auto spread = [this](int shift) { return uint64_t{SpreadBits(bits >> shift & 1023)}; };
    return (bits & 3) << 30 | spread(42) << 2 | spread(22) << 1 | spread(2);
  }

  uint64_t bits = 0;
};

// The points of a place's commonest labels: how many were seen, and how many of those were sent.
class LabelTally {
 public:
  struct Entry {
    uint32_t label = 0;
    uint16_t seen = 0, sent = 0;
  };

  void NoteSeen(uint32_t label) {
    Entry* entry = Find(label);
    if (entry == nullptr)
      *(entry = &*std::ranges::min_element(entries_, {}, &Entry::seen)) = {label};
    if (++entry->seen < kMostSeen) return;
    for (Entry& one : entries_) one.seen /= 2;
  }
  void NoteSent(uint32_t label) {
    if (Entry* entry = Find(label); entry != nullptr && entry->sent < UINT16_MAX) ++entry->sent;
  }
  // Whether the label leads in what was seen, and by clearly less in what was sent.
  bool IsShortOf(uint32_t label) const {
    const Entry& leader = *std::ranges::max_element(entries_, {}, &Entry::seen);
    return leader.label == label && std::ranges::any_of(entries_, [&leader](const Entry& other) {
             return other.seen < leader.seen && 4 * other.sent >= leader.sent &&
                    other.sent * leader.seen > 1.4 * leader.sent * other.seen;
           });
  }

 private:
  static constexpr int kMostSeen = 1000;

  Entry* Find(uint32_t label) {
    const auto it = std::ranges::find(entries_, label, &Entry::label);
    return it == entries_.end() ? nullptr : &*it;
  }

  std::array<Entry, 3> entries_;
};

struct Place {
  explicit Place(PlaceKey own) : key(own) {}

  PlaceKey key;
  uint32_t hit = 0, sent = 0;              // The numbers of the last such scans, or 0.
  uint32_t top = 0, bottom = 0;            // Its highest and its lowest point in the scan `hit`.
  float top_z = 0, bottom_z = 0;           // Their heights over the sensor.
  float low = INFINITY, high = -INFINITY;  // Of what was sent, over the voxel's floor.
  bool owed = true;                        // It goes out when it is next hit.
  Eigen::Vector3d at = Eigen::Vector3d::Zero();  // Where it was last sent.
  LabelTally labels;
  Mark mark;  // Its shape then, and what later scans have said of it.
};

class SentPlaces {
 public:
  // Adds it if it is new. That may move the others, but keeps their numbers.
  uint32_t NumberOf(PlaceKey key) {
    const uint32_t number = numbers_.try_emplace(key.bits, all_.size()).first->second;
    if (number == all_.size()) all_.emplace_back(key);
    return number;
  }
  void Prefetch(PlaceKey key) const { numbers_.prefetch(key.bits); }
  Place* Find(const Eigen::Array3i& steps, LooseShape::Kind kind) {
    const auto it = numbers_.find(PlaceKey::Of(steps, kind).bits);
    return it == numbers_.end() ? nullptr : &all_[it->second];
  }
  std::span<Place> all() { return all_; }

  template <typename Predicate>
  void EraseIf(Predicate erases) {
    std::erase_if(all_, erases);
    numbers_.erase(numbers_.begin(), numbers_.end());
    for (uint32_t number = 0; number < all_.size(); ++number)
      numbers_[all_[number].key.bits] = number;
  }

 private:
  std::vector<Place> all_;
  absl::flat_hash_map<uint64_t, uint32_t> numbers_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_THINNING_SENT_PLACES_H_
