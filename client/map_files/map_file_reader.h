// Reads the index of a map file, and any of its tiles when asked.
#ifndef RVSM_CLIENT_MAP_FILES_MAP_FILE_READER_H_
#define RVSM_CLIENT_MAP_FILES_MAP_FILE_READER_H_

#include <filesystem>

#include "core/saved/packed_evidence.h"
#include "core/saved/saved_tiles.h"
#include "core/space/region.h"
#include "rvsm/v1/map_file.pb.h"

namespace rvsm {

// Errors name the file. Thread-safe.
class MapFileReader {
 public:
  // Some bytes of the file. There are none if the size is zero.
  struct Piece {
    uint64_t offset = 0;
    uint32_t size = 0, checksum = 0;
  };
  struct Tile : SavedTiles::Entry {
    Piece submap, evidence;
  };

  // Accepts any file. One of a newer version is FAILED_PRECONDITION.
  static absl::StatusOr<std::shared_ptr<const MapFileReader>> Open(
      const std::filesystem::path& path);
  ~MapFileReader();
  MapFileReader(const MapFileReader&) = delete;
  MapFileReader& operator=(const MapFileReader&) = delete;

  const std::string& name() const { return name_; }
  const v1::MapFileIndex& index() const { return index_; }  // Without its arrays.
  const MapSpec& spec() const { return spec_; }
  const SharedZones& zones() const { return zones_; }
  const std::vector<Tile>& tiles() const { return tiles_; }  // In ascending order.
  const Tile* Find(const TileKey& tile) const;

  absl::StatusOr<std::string> Read(const Piece& piece) const;
  // Null for a tile that has none.
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) const;
  absl::StatusOr<std::shared_ptr<const Submap>> SubmapOf(const TileKey& tile) const;

 private:
  MapFileReader(std::string name, int descriptor)
      : name_(std::move(name)), descriptor_(descriptor) {}

  absl::Status Damaged(const char* why) const;
  absl::StatusOr<std::string> ReadAt(uint64_t offset, size_t size) const;
  absl::Status ReadIndex();
  absl::Status ListTiles(uint64_t index_offset);

  const std::string name_;
  const int descriptor_;
  v1::MapFileIndex index_;
  MapSpec spec_;
  TileSettings settings_;
  SharedZones zones_;
  std::vector<Tile> tiles_;
};

// A mapper's view of it, which keeps the tiles that were read last.
SavedTiles SavedTilesOf(const std::shared_ptr<const MapFileReader>& file);

}  // namespace rvsm

#endif  // RVSM_CLIENT_MAP_FILES_MAP_FILE_READER_H_
