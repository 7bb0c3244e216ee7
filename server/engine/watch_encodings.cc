#include "server/engine/watch_encodings.h"

#include "files/fingerprint.h"
#include "wire/surface_codec.h"
#include "wire/tile_encoding.h"
#include "wire/watch.h"

namespace rvsm {
namespace {

using Encoded = WatchEncodings::Encoded;

WatchEncodings::Result NoBytes() {
  static const auto none = std::make_shared<const Encoded>(Encoded{.digest = DigestOf("")});
  return none;
}

template <typename Encode>
WatchEncodings::Result EncodeOnce(TileCache<Encoded>& cache, const TileAddress& address,
                                  uint64_t source, Encode encode) {
  return cache.Get(
      address,
      [&]() -> WatchEncodings::Result {
        RVSM_ASSIGN_OR_RETURN(std::string bytes, absl::StatusOr<std::string>(encode()));
        const uint64_t digest = DigestOf(bytes);
        return std::make_shared<const Encoded>(Encoded{source, std::move(bytes), digest});
      },
      [source](const auto& kept) { return kept->source == source; });
}

// Padding can make equal values differ, which costs only another encoding.
template <typename T>
uint64_t HashOfArray(std::span<const T> values, uint64_t seed) {
  return Fingerprint({reinterpret_cast<const char*>(values.data()), values.size_bytes()}, seed);
}

}  // namespace

WatchEncodings::Result WatchEncodings::Occupancy(const TileAddress& address,
                                                 const OccupancyGrid* grid, uint32_t encoding) {
  if (grid == nullptr) return NoBytes();
  return EncodeOnce(ReadsOnlyFormat1(encoding) ? format_1_occupancy_ : occupancy_, address,
                    absl::HashOf(*grid), [&] {
                      ++count_;
                      return EncodeFor(encoding, *grid);
                    });
}

WatchEncodings::Result WatchEncodings::Surface(const Map& map, const TileKey& tile,
                                               const SharedEvidence& evidence) {
  if (!evidence || !evidence->has_marks()) return NoBytes();
  uint64_t source = HashOfArray(evidence->geometry->marks(), 0);
  if (evidence->cells) source = HashOfArray(std::span(evidence->cells->records), source);
  return EncodeOnce(surfaces_, {map.id, tile}, source, [&] {
    ++count_;
    return EncodeSurface(TileSurface::Of(evidence, map.spec.tile_size_m).get());
  });
}

}  // namespace rvsm
