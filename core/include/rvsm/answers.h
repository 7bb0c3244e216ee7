// What a map says about a list of places.
#ifndef RVSM_ANSWERS_H_
#define RVSM_ANSWERS_H_

#include <cstdint>
#include <vector>

namespace rvsm {

// The best class where the map has no model.
inline constexpr uint8_t kNoClass = 255;

// The time of a place that has not been seen.
inline constexpr int64_t kNeverSeen = INT64_MIN;

enum class Occupancy : uint8_t { kUnknown = 0, kFree = 1, kOccupied = 2 };

// Each level includes the ones before it.
enum class Detail { kNone, kBestClass, kProbabilities, kUncertainty };

struct Fields {
  Detail detail = Detail::kBestClass;
  bool occupancy = false;
  bool last_seen = false;     // A local map does not have it.
  bool uncalibrated = false;  // The classes as they are before the map's calibration.
};

// How far the submaps behind an answer lag the evidence.
struct Freshness {
  uint64_t pending_tiles = 0;  // Tiles consulted that have evidence not yet trained on.
  double staleness_s = 0;      // The longest any of them has waited.
  int64_t newest_time_ns = 0;  // The latest batch time in the submaps consulted, 0 if none.
};

// Parallel arrays with an entry per place; those not asked for are empty. Classes answer "if
// something is here, what is it", and occupancy answers whether something is.
struct Answers {
  std::vector<uint8_t> best_class;   // Index into the class table, or kNoClass.
  std::vector<float> confidence;     // The best class's probability, 0 with kNoClass.
  std::vector<float> probabilities;  // Places x classes, row by row; zeros with kNoClass.
  // From 0 to 1: the chance that the best class is wrong, allowing for the posterior covariance
  // and for the distance to the nearest evidence. 1 with kNoClass.
  std::vector<float> uncertainty;
  std::vector<Occupancy> occupancy;
  std::vector<float> occupancy_probability;  // NaN where unknown.
  Freshness freshness;
  // The time of the latest scan that hit the place's voxel. For a free one it is when a ray last
  // came within a tenth of a tile, rounded down to the second. kNeverSeen for an unknown one.
  std::vector<int64_t> last_seen_ns;
};

}  // namespace rvsm

#endif  // RVSM_ANSWERS_H_
