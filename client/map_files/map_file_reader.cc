#include "client/map_files/map_file_reader.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "absl/container/flat_hash_map.h"
#include "core/bytes.h"
#include "core/mutex_lock.h"
#include "core/status_macros.h"
#include "wire/arrays.h"
#include "wire/map_file_layout.h"
#include "wire/map_parts.h"
#include "wire/maps.h"
#include "wire/zones.h"

namespace rvsm {
namespace {

constexpr uint64_t kMostIndexBytes = 256 << 20, kMostPieceBytes = 48 << 20;

// Keeps two generations of tiles, and drops the older when the newer is full. Thread-safe.
template <typename T>
class RecentTiles {
 public:
  RecentTiles(TileSource<T> source, size_t bytes)
      : source_(std::move(source)), most_bytes_(bytes / 2) {}

  absl::StatusOr<std::shared_ptr<const T>> Get(const TileKey& tile) {
    std::shared_ptr<const T> value;
    {
      MutexLock lock(mutex_);
      if (const auto it = newer_.find(tile); it != newer_.end()) return it->second;
      if (const auto it = older_.find(tile); it != older_.end()) value = it->second;
    }
    if (!value) {
      RVSM_ASSIGN_OR_RETURN(value, source_(tile));
    }
    MutexLock lock(mutex_);
    if (bytes_ > most_bytes_) older_ = std::exchange(newer_, {}), bytes_ = 0;
    if (value && newer_.emplace(tile, value).second) bytes_ += value->MemoryBytes();
    return value;
  }

 private:
  const TileSource<T> source_;
  const size_t most_bytes_;
  absl::Mutex mutex_;
  absl::flat_hash_map<TileKey, std::shared_ptr<const T>> newer_ ABSL_GUARDED_BY(mutex_), older_
      ABSL_GUARDED_BY(mutex_);
  size_t bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

template <typename T>
TileSource<T> Cached(TileSource<T> source, size_t bytes) {
  return [recent = std::make_shared<RecentTiles<T>>(std::move(source), bytes)](
             const TileKey& tile) { return recent->Get(tile); };
}

}  // namespace

absl::StatusOr<std::shared_ptr<const MapFileReader>> MapFileReader::Open(
    const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
  const std::shared_ptr<MapFileReader> file(new MapFileReader(path.string(), descriptor));
  RVSM_RETURN_IF_ERROR(file->ReadIndex());
  return std::shared_ptr<const MapFileReader>(file);
}

MapFileReader::~MapFileReader() { close(descriptor_); }

absl::Status MapFileReader::Damaged(const char* why) const {
  return absl::DataLossError(absl::StrCat(name_, " is damaged: ", why, "; copy or save it again"));
}

absl::StatusOr<std::string> MapFileReader::ReadAt(uint64_t offset, size_t size) const {
  std::string bytes(size, 0);
  for (size_t done = 0; done < size;) {
    const ssize_t count = TEMP_FAILURE_RETRY(
        pread(descriptor_, &bytes[done], size - done, static_cast<off_t>(offset + done)));
    if (count < 0) return absl::ErrnoToStatus(errno, "cannot read " + name_);
    if (count == 0) return Damaged("it is cut short");
    done += count;
  }
  return bytes;
}

absl::Status MapFileReader::ReadIndex() {
  struct stat facts {};
  if (fstat(descriptor_, &facts) != 0 || !S_ISREG(facts.st_mode))
    return Invalid("cannot read ", name_, ": it is not a regular file");
  const auto size = static_cast<uint64_t>(facts.st_size);
  RVSM_ASSIGN_OR_RETURN(const std::string head,
                        ReadAt(0, std::min<uint64_t>(size, kMapFileHeadBytes)));
  ByteReader start(head);
  if (start.Bytes(kMapFileMagic.size()) != kMapFileMagic)
    return Invalid(name_, " is not a map file; `rvsm save` writes those");
  const auto version = start.Fixed<uint32_t>();
  if (version > kMapFileVersion) {
    return absl::FailedPreconditionError(absl::StrCat(name_, " has version ", version,
                                                      ", and this rvsm reads up to ",
                                                      kMapFileVersion, "; upgrade it"));
  }
  if (version == 0 || size < kMapFileHeadBytes + kMapFileTailBytes)
    return Damaged("it is cut short");
  RVSM_ASSIGN_OR_RETURN(const std::string tail,
                        ReadAt(size - kMapFileTailBytes, kMapFileTailBytes));
  ByteReader end(tail);
  const auto index_bytes = end.Fixed<uint64_t>(), checksum = end.Fixed<uint64_t>();
  if (index_bytes > std::min(kMostIndexBytes, size - kMapFileHeadBytes - kMapFileTailBytes))
    return Damaged("it is cut short, or its end is wrong");
  const uint64_t offset = size - kMapFileTailBytes - index_bytes;
  RVSM_ASSIGN_OR_RETURN(const std::string bytes, ReadAt(offset, index_bytes));
  if (Fingerprint(bytes) != checksum) return Damaged("its index fails its checksum");
  if (!index_.ParseFromString(bytes)) return Damaged("its index cannot be read");
  spec_ = FromProto(index_.spec());
  RVSM_RETURN_IF_ERROR(Within(ValidateMapSpec(spec_), name_));
  if (index_.has_box()) RVSM_RETURN_IF_ERROR(Within(ValidateBox(FromProto(index_.box())), name_));
  settings_ = TileSettings::Of(spec_);
  const absl::StatusOr<std::vector<Zone>> list = FromProto(index_.zones());
  const absl::StatusOr<SharedZones> zones = list.ok() ? ZoneSet::Of(*list, spec_) : list.status();
  RVSM_RETURN_IF_ERROR(Within(zones.status(), name_));
  zones_ = *zones;
  return ListTiles(offset);
}

absl::Status MapFileReader::ListTiles(uint64_t index_offset) {
  v1::MapFileIndex arrays;
  arrays.Swap(&index_);
  const int count = arrays.flags_size();
  for (const int size : {arrays.x_steps_size(), arrays.y_steps_size(), arrays.z_steps_size(),
                         arrays.relevance_vectors_size(), arrays.submap_bytes_size(),
                         arrays.evidence_bytes_size()}) {
    if (size != count) return Damaged("its index is not whole");
  }
  uint64_t offset = kMapFileHeadBytes;
  int pieces = 0;
  const auto next_piece = [&](uint32_t size) -> Piece {
    if (size == 0) return {};
    const int number = pieces++;
    return {std::exchange(offset, offset + size), size,
            number < arrays.checksums_size() ? arrays.checksums(number) : 0};
  };
  const auto step = [](int32_t from, int32_t by) {
    return static_cast<int32_t>(int64_t{from} + by);
  };
  TileKey key;
  for (int i = 0; i < count; ++i) {
    key = {step(key.x, arrays.x_steps(i)), step(key.y, arrays.y_steps(i)),
           step(key.z, arrays.z_steps(i))};
    const bool has_evidence = arrays.evidence_bytes(i) > 0;
    if (!IsWithinReach(key, spec_.tile_size_m) ||
        std::max(arrays.submap_bytes(i), arrays.evidence_bytes(i)) > kMostPieceBytes)
      return Damaged("a tile is too large or too far out");
    tiles_.push_back({{key, has_evidence, has_evidence && (arrays.flags(i) & kTileHasPoints) != 0,
                       !arrays.queries_only() && (arrays.flags(i) & kTileIsPending) != 0,
                       arrays.relevance_vectors(i), arrays.submap_bytes(i)},
                      next_piece(arrays.submap_bytes(i)),
                      next_piece(arrays.evidence_bytes(i))});
  }
  std::ranges::sort(tiles_, {}, &Tile::tile);
  if (offset != index_offset || pieces != arrays.checksums_size() ||
      std::ranges::adjacent_find(tiles_, {}, &Tile::tile) != tiles_.end())
    return Damaged("its tiles are not those of its index");
  arrays.clear_x_steps(), arrays.clear_y_steps(), arrays.clear_z_steps(), arrays.clear_flags();
  arrays.clear_relevance_vectors(), arrays.clear_submap_bytes(), arrays.clear_evidence_bytes(),
      arrays.clear_checksums();
  index_ = arrays;  // A copy, which has no room for them.
  return absl::OkStatus();
}

const MapFileReader::Tile* MapFileReader::Find(const TileKey& tile) const {
  const auto it = std::ranges::lower_bound(tiles_, tile, {}, &Tile::tile);
  return it != tiles_.end() && it->tile == tile ? &*it : nullptr;
}

absl::StatusOr<std::string> MapFileReader::Read(const Piece& piece) const {
  RVSM_ASSIGN_OR_RETURN(std::string bytes, ReadAt(piece.offset, piece.size));
  if (piece.size > 0 && MapFileChecksum(bytes) != piece.checksum)
    return Damaged("a tile fails its checksum");
  return bytes;
}

absl::StatusOr<SharedEvidence> MapFileReader::EvidenceOf(const TileKey& tile) const {
  const Tile* found = Find(tile);
  RVSM_ASSIGN_OR_RETURN(const std::string bytes,
                        Read(found != nullptr ? found->evidence : Piece()));
  absl::StatusOr<SharedEvidence> evidence = UnpackEvidence(bytes, settings_);
  return evidence.ok() ? evidence : Damaged("a tile's evidence cannot be read");
}

absl::StatusOr<std::shared_ptr<const Submap>> MapFileReader::SubmapOf(const TileKey& tile) const {
  const Tile* found = Find(tile);
  RVSM_ASSIGN_OR_RETURN(const std::string bytes, Read(found != nullptr ? found->submap : Piece()));
  auto submap = Submap::Decode(bytes, spec_.classes.size());
  return submap.ok() ? submap : Damaged("a tile's submap cannot be read");
}

SavedTiles SavedTilesOf(const std::shared_ptr<const MapFileReader>& file) {
  return {file->spec(),
          FromProto(file->index().points()),
          file->index().batches(),
          file->zones(),
          file->index().queries_only(),
          {file->tiles().begin(), file->tiles().end()},
          Cached<TileEvidence>([file](const TileKey& tile) { return file->EvidenceOf(tile); },
                               128 << 20),
          Cached<Submap>([file](const TileKey& tile) { return file->SubmapOf(tile); }, 32 << 20)};
}

}  // namespace rvsm
