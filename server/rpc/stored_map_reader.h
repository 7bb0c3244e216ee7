// Lets the query code read one of the server's maps, and keeps track of how fresh it was.
#ifndef RVSM_SERVER_RPC_STORED_MAP_READER_H_
#define RVSM_SERVER_RPC_STORED_MAP_READER_H_

#include <memory>
#include <string>

#include "core/evidence/tile_evidence.h"
#include "core/query/map_reader.h"
#include "server/engine/tile_reader.h"
#include "server/rpc/handlers.h"
#include "server/tables/map.h"

namespace rvsm {

// Serves one request. Every tile it loads checks the call, so a long query ends soon after its
// deadline or its cancellation. Not thread-safe.
class StoredMapReader {
 public:
  static absl::StatusOr<std::unique_ptr<StoredMapReader>> Open(CallContext& call,
                                                               const std::string& name);

  TileReader& tiles() { return *tiles_; }
  const MapSpec& spec() const { return map_->spec; }
  MapReader& reader() { return reader_; }
  TileSource<TileEvidence> evidence();

  // Of all the submaps consulted so far.
  const Freshness& freshness() const { return freshness_; }

 private:
  StoredMapReader(CallContext& call, std::shared_ptr<Map> map);
  absl::Status Check();
  absl::StatusOr<std::shared_ptr<const Submap>> LoadSubmap(const TileKey& tile);
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> LoadGrid(const TileKey& tile);

  CallContext& call_;
  std::shared_ptr<Map> map_;
  std::unique_ptr<TileReader> tiles_;
  MapReader reader_;
  size_t loads_ = 0;
  Freshness freshness_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_STORED_MAP_READER_H_
