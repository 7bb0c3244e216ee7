// Encodes a tile's occupancy or evidence for a reader of any release.
#ifndef RVSM_WIRE_TILE_ENCODING_H_
#define RVSM_WIRE_TILE_ENCODING_H_

#include <cstdint>
#include <string>

namespace rvsm {

// What this release tells others that it reads. One that says 0 or 1 reads only format 1.
inline constexpr uint32_t kNewestTileEncoding = 2;

inline bool ReadsOnlyFormat1(uint32_t newest_encoding) { return newest_encoding <= 1; }

// `Value` is OccupancyGrid or TileEvidence.
template <typename Value>
std::string EncodeFor(uint32_t newest_encoding, const Value& value) {
  return ReadsOnlyFormat1(newest_encoding) ? value.EncodeFormat1() : value.Encode();
}

}  // namespace rvsm

#endif  // RVSM_WIRE_TILE_ENCODING_H_
