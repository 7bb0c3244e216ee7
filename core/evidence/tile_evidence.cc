#include "core/evidence/tile_evidence.h"

#include "core/bytes.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// The byte that leads each part. These are the tags of Protocol Buffers' fields 1 and 2, since
// format 1 kept a tile's evidence in such a message.
constexpr char kCellsTag = 0x0A, kSightingsTag = 0x12;

// Calls `visit` with each kind's tag, and with that kind's part of each of the tiles.
template <typename Visit, typename... Tiles>
void ForEachKind(Visit visit, Tiles&... tiles) {
  visit(kCellsTag, tiles.cells...);
  visit(kSightingsTag, tiles.sightings...);
}

template <typename Kind>
using Part = std::shared_ptr<const Kind>;

}  // namespace

TileEvidence TileEvidence::Merge(const TileEvidence& a, const TileEvidence& b) {
  TileEvidence merged;
  ForEachKind(
      []<typename Kind>(char, Part<Kind>& sum, const Part<Kind>& one, const Part<Kind>& other) {
        if (one && other) {
          sum = std::make_shared<const Kind>(Kind::Merge(*one, *other));
        } else {
          sum = one ? one : other;
        }
      },
      merged, a, b);
  return merged;
}

std::string TileEvidence::Encode() const {
  std::string out;
  ForEachKind(
      [&out](char tag, const auto& part) {
        if (!part) return;
        const std::string bytes = part->Encode();
        out.push_back(tag);
        AppendVarint(out, bytes.size());
        out += bytes;
      },
      *this);
  return out;
}

absl::StatusOr<SharedEvidence> TileEvidence::Decode(std::string_view bytes) {
  if (bytes.empty()) return SharedEvidence();
  TileEvidence evidence;
  ByteReader in(bytes);
  absl::Status status;
  ForEachKind(
      [&]<typename Kind>(char tag, Part<Kind>& part) {
        if (ByteReader(in).Fixed<char>() != tag) return;
        in.Fixed<char>();
        absl::StatusOr<Kind> decoded = Kind::Decode(in.Bytes(in.Varint()));
        status.Update(decoded.status());
        if (decoded.ok()) part = std::make_shared<const Kind>(*std::move(decoded));
      },
      evidence);
  RVSM_RETURN_IF_ERROR(status);
  // A kind that this release does not know is an error too, so that it is never dropped.
  if (!in.finished() || !evidence.sightings) return absl::DataLossError("damaged evidence");
  return std::make_shared<const TileEvidence>(std::move(evidence));
}

bool TileEvidence::HasPoints(std::string_view bytes) { return bytes.starts_with(kCellsTag); }

size_t TileEvidence::MemoryBytes() const {
  size_t bytes = sizeof(TileEvidence);
  ForEachKind([&bytes](char, const auto& part) { bytes += part ? part->MemoryBytes() : 0; }, *this);
  return bytes;
}

bool TileEvidence::operator==(const TileEvidence& other) const {
  bool same = true;
  ForEachKind([&same](char, const auto& a, const auto& b) { same &= a && b ? *a == *b : a == b; },
              *this, other);
  return same;
}

std::shared_ptr<const OccupancyGrid> OccupancyOf(const SharedEvidence& evidence) {
  if (!evidence) return nullptr;
  return {evidence->sightings, &evidence->sightings->grid()};
}

}  // namespace rvsm
