// The store's keys. Integers are big-endian, so that keys sort as their numbers do.
#ifndef RVSM_SERVER_STORE_KEYS_H_
#define RVSM_SERVER_STORE_KEYS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/space/tile.h"

namespace rvsm {

// Given out in order and never reused, so nothing left of a deleted map is taken for a new one's.
using MapId = uint32_t;

struct TileAddress {
  MapId map = 0;
  TileKey tile;

  auto operator<=>(const TileAddress&) const = default;

  template <typename H>
  friend H AbslHashValue(H hash, const TileAddress& address) {
    return H::combine(std::move(hash), address.map, address.tile);
  }
};

// The start of every tile and receipt key of the map.
std::string MapPrefix(MapId map);
MapId ParseMapPrefix(std::string_view key);

// The map, then the tile's Morton code: tiles near in space are mostly near in key order.
std::string TileStoreKey(const TileAddress& address);
std::optional<TileAddress> ParseTileStoreKey(std::string_view key);

std::string ReceiptKey(MapId map, std::string_view source, uint64_t batch_id);

// The start of the keys of all a source's receipts, and the first key after them. The start itself
// is the key of what is left of its forgotten ones.
std::pair<std::string, std::string> ReceiptRange(MapId map, std::string_view source);
std::optional<std::pair<std::string_view, uint64_t>> ParseReceiptKey(std::string_view key);

// The segment's start, then the tile's key.
std::string BaselineKey(uint64_t segment_start, const TileAddress& address);
std::optional<TileAddress> ParseBaselineKey(std::string_view key);

// Also for other numbers in keys.
std::string LogKey(uint64_t position);
uint64_t ParseLogKey(std::string_view key);

// In the meta table.
inline constexpr char kRebuildPrefix[] = "rebuild/";  // Followed by a number.
inline constexpr char kSubmapStoreKey[] = "submap-store";
inline constexpr char kFormatKey[] = "format";
inline constexpr char kCheckpointKey[] = "checkpoint";
inline constexpr char kNextMapKey[] = "next-map";
inline constexpr char kMembershipKey[] = "cluster";
// These are followed by MapPrefix.
inline constexpr char kSpecPrefix[] = "spec/";
inline constexpr char kAmendmentsPrefix[] = "amendments/";
inline constexpr char kDeletedPrefix[] = "deleted/";
inline constexpr char kIngestTotalsPrefix[] = "ingest/";
inline constexpr char kModelTotalsPrefix[] = "model/";

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_KEYS_H_
