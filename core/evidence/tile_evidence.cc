#include "core/evidence/tile_evidence.h"

#include "core/bytes.h"
#include "core/evidence/format_1.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// The byte that leads each part. These are the tags of Protocol Buffers' fields 1 to 4, since
// format 1 kept a tile's evidence in such a message.
constexpr char kCellsTag = 0x0A, kFormat1SightingsTag = 0x12, kSightingsTag = 0x1A,
               kGeometryTag = 0x22;

// Calls `visit` with each kind's tag, and with that kind's part of each of the tiles.
template <typename Visit, typename... Tiles>
void ForEachKind(Visit visit, Tiles&... tiles) {
  visit(kCellsTag, tiles.cells...);
  visit(kSightingsTag, tiles.sightings...);
  visit(kGeometryTag, tiles.geometry...);
}

template <typename Kind>
using Part = std::shared_ptr<const Kind>;

void AppendPart(std::string& out, char tag, const std::string& bytes) {
  out.push_back(tag);
  AppendVarint(out, bytes.size());
  out += bytes;
}

// Does nothing if another part is next.
template <typename Kind>
absl::Status ReadPart(ByteReader& in, char tag, absl::StatusOr<Kind> (*decode)(std::string_view),
                      Part<Kind>& part) {
  if (ByteReader(in).Fixed<char>() != tag) return absl::OkStatus();
  in.Fixed<char>();
  RVSM_ASSIGN_OR_RETURN(Kind decoded, decode(in.Bytes(in.Varint())));
  part = std::make_shared<const Kind>(std::move(decoded));
  return absl::OkStatus();
}

}  // namespace

std::string TileEvidence::Encode() const {
  std::string out;
  ForEachKind(
      [&out](char tag, const auto& part) {
        if (part) AppendPart(out, tag, part->Encode());
      },
      *this);
  return out;
}

std::string TileEvidence::EncodeFormat1() const {
  std::string out;
  if (cells) AppendPart(out, kCellsTag, Cells{cells->records}.Encode());
  AppendPart(out, kFormat1SightingsTag, sightings->EncodeFormat1());
  return out;
}

absl::StatusOr<SharedEvidence> TileEvidence::Decode(std::string_view bytes) {
  if (bytes.empty()) return SharedEvidence();
  TileEvidence evidence;
  ByteReader in(bytes);
  absl::Status status;
  ForEachKind(
      [&]<typename Kind>(char tag, Part<Kind>& part) {
        status.Update(ReadPart(in, tag, &Kind::Decode, part));
      },
      evidence);
  RVSM_RETURN_IF_ERROR(status);
  if (!evidence.sightings && !evidence.geometry) {
    RVSM_RETURN_IF_ERROR(
        ReadPart(in, kFormat1SightingsTag, &Sightings::DecodeFormat1, evidence.sightings));
    if (evidence.sightings)
      evidence.geometry = std::make_shared<const Geometry>(GeometryOfFormat1(evidence));
  }
  // A kind that this release does not know is an error too, so that it is never dropped.
  if (!in.finished() || !evidence.sightings || !evidence.geometry)
    return absl::DataLossError("damaged evidence");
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
  return evidence ? evidence->geometry->grid() : nullptr;
}

}  // namespace rvsm
