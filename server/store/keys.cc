#include "server/store/keys.h"

#include <array>

namespace rvsm {
namespace {

constexpr uint32_t kSignBit = 1U << 31;  // Flipped, so that negative coordinates sort first.

void AppendBigEndian(std::string& out, uint64_t value, int bytes) {
  while (bytes-- > 0) out.push_back(static_cast<char>(value >> (8 * bytes)));
}

uint64_t ReadBigEndian(std::string_view bytes) {
  uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<uint8_t>(byte);
  return value;
}

}  // namespace

std::string MapPrefix(MapId map) {
  std::string key;
  AppendBigEndian(key, map, 4);
  return key;
}

MapId ParseMapPrefix(std::string_view key) {
  return static_cast<MapId>(ReadBigEndian(key.substr(0, 4)));
}

std::string TileStoreKey(const TileAddress& address) {
  std::string key = MapPrefix(address.map);
  for (int shift = 24; shift >= 0; shift -= 8) {
    const auto bits = [shift](int32_t coordinate) {
      return SpreadBits((static_cast<uint32_t>(coordinate) ^ kSignBit) >> shift & 0xFF);
    };
    AppendBigEndian(
        key, bits(address.tile.x) << 2 | bits(address.tile.y) << 1 | bits(address.tile.z), 3);
  }
  return key;
}

std::optional<TileAddress> ParseTileStoreKey(std::string_view key) {
  if (key.size() != 16) return std::nullopt;
  std::array<uint32_t, 3> coordinates{};
  for (int bit = 0; bit < 96; ++bit) {
    uint32_t& coordinate = coordinates[bit % 3];
    coordinate = coordinate << 1 | (static_cast<uint8_t>(key[4 + bit / 8]) >> (7 - bit % 8) & 1);
  }
  const auto along = [&](int axis) { return static_cast<int32_t>(coordinates[axis] ^ kSignBit); };
  return TileAddress{ParseMapPrefix(key), {along(0), along(1), along(2)}};
}

std::string ReceiptKey(MapId map, std::string_view source, uint64_t batch_id) {
  std::string key = MapPrefix(map);
  key.append(source).push_back('\0');
  AppendBigEndian(key, batch_id, 8);
  return key;
}

std::pair<std::string, std::string> ReceiptRange(MapId map, std::string_view source) {
  const std::string start = MapPrefix(map).append(source);
  return {start + '\0', start + '\1'};
}

std::optional<std::pair<std::string_view, uint64_t>> ParseReceiptKey(std::string_view key) {
  if (key.size() < 14) return std::nullopt;
  return std::pair(key.substr(4, key.size() - 13), ReadBigEndian(key.substr(key.size() - 8)));
}

std::string BaselineKey(uint64_t segment_start, const TileAddress& address) {
  return LogKey(segment_start) + TileStoreKey(address);
}

std::optional<TileAddress> ParseBaselineKey(std::string_view key) {
  return key.size() > 8 ? ParseTileStoreKey(key.substr(8)) : std::nullopt;
}

std::string LogKey(uint64_t position) {
  std::string key;
  AppendBigEndian(key, position, 8);
  return key;
}

uint64_t ParseLogKey(std::string_view key) { return ReadBigEndian(key); }

}  // namespace rvsm
