// What the writer and the reader of map files agree on. docs/map-files.md gives the layout.
#ifndef RVSM_WIRE_MAP_FILE_LAYOUT_H_
#define RVSM_WIRE_MAP_FILE_LAYOUT_H_

#include <cstdint>
#include <string_view>

#include "files/fingerprint.h"

namespace rvsm {

inline constexpr std::string_view kMapFileMagic = "rvsm map";
inline constexpr uint32_t kMapFileVersion = 1;
inline constexpr size_t kMapFileHeadBytes = kMapFileMagic.size() + sizeof kMapFileVersion;
inline constexpr size_t kMapFileTailBytes = 16;  // The index's size, and its checksum.
inline constexpr uint32_t kTileHasPoints = 1, kTileIsPending = 2;

inline uint32_t MapFileChecksum(std::string_view bytes) {
  return static_cast<uint32_t>(Fingerprint(bytes));
}

}  // namespace rvsm

#endif  // RVSM_WIRE_MAP_FILE_LAYOUT_H_
