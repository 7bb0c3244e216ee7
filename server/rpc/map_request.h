// What a query holds while it reads one map.
#ifndef RVSM_SERVER_RPC_MAP_REQUEST_H_
#define RVSM_SERVER_RPC_MAP_REQUEST_H_

#include "core/query/map_reader.h"
#include "server/log/maps.h"
#include "server/rpc/handlers.h"

namespace rvsm {

// On top of what the call has claimed so far. The call must outlive it.
inline QueryMemory MemoryOf(CallContext& call) {
  return {[&call, so_far = call.memory.bytes()](size_t bytes) {
            return call.memory.Take(so_far + bytes, call.check);
          },
          [&call](size_t bytes) { return call.memory.Borrow(bytes); }};
}

// Not thread-safe.
struct MapRequest {
  static absl::StatusOr<std::unique_ptr<MapRequest>> Open(CallContext& call,
                                                          const std::string& name) {
    RVSM_ASSIGN_OR_RETURN(const std::shared_ptr<Map> map, call.maps.Find(name));
    std::unique_ptr<TileReader> tiles = call.maps.Read(*map, call.check);
    Tiles& source = *tiles;
    const SharedDefinition definition = map->definition();
    std::unique_ptr<MapRequest> request(new MapRequest{
        map, definition, std::move(tiles), {definition->spec, source, call.check, MemoryOf(call)}});
    request->tiles->BorrowFrom(request->reader.memory());
    RVSM_RETURN_IF_ERROR(request->reader.Reserve(0));
    return request;
  }

  const std::shared_ptr<Map> map;
  const SharedDefinition definition;
  const std::unique_ptr<TileReader> tiles;
  MapReader reader;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_MAP_REQUEST_H_
