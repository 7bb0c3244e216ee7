// A tile's evidence as one record, to keep what it was at the start of a segment of the log.
#ifndef RVSM_SERVER_TABLES_BASELINES_H_
#define RVSM_SERVER_TABLES_BASELINES_H_

#include "core/evidence/tile_evidence.h"
#include "server/store/read_record.h"
#include "server/store/records.pb.h"
#include "server/tables/evidence_table.h"

namespace rvsm {

// Not a valid record. It stands in for evidence that was found damaged.
inline constexpr char kUnreadableImage[] = "\xFF";

// As of the last checkpoint.
inline absl::StatusOr<store::TileBaseline> StoredImage(const Store& store,
                                                       const TileAddress& address) {
  RVSM_ASSIGN_OR_RETURN(auto cells, store.Get(Table::kCells, TileStoreKey(address)));
  RVSM_ASSIGN_OR_RETURN(auto sightings, store.Get(Table::kSightings, TileStoreKey(address)));
  store::TileBaseline image;
  if (cells) image.set_cells(*std::move(cells));
  if (sightings) image.set_sightings(*std::move(sightings));
  return image;
}

inline store::TileBaseline EncodeImage(const TileEvidence& evidence) {
  store::TileBaseline image;
  if (evidence.cells) image.set_cells(evidence.cells->Encode());
  if (evidence.sightings) image.set_sightings(evidence.sightings->Encode());
  return image;
}

inline absl::StatusOr<TileEvidence> DecodeImage(const store::TileBaseline& image) {
  TileEvidence evidence;
  RVSM_ASSIGN_OR_RETURN(evidence.cells, DecodeEvidence<Cells>(image.cells()));
  RVSM_ASSIGN_OR_RETURN(evidence.sightings, DecodeEvidence<Sightings>(image.sightings()));
  return evidence;
}

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_BASELINES_H_
