// What the viewer shows: a server's maps, or one that was opened from a file.
#ifndef RVSM_SERVER_VIEWER_VIEWED_MAPS_H_
#define RVSM_SERVER_VIEWER_VIEWED_MAPS_H_

#include "absl/functional/function_ref.h"
#include "core/query/map_reader.h"
#include "rvsm/mapper.h"
#include "server/http/route.h"
#include "server/state/activity.h"

namespace rvsm {

class Maps;

// Thread-safe. A request's parameter "map" names its map.
class ViewedMaps {
 public:
  struct Status {
    MapId id = 0;
    uint64_t amendments = 0;  // It grows with each change to the classes or zones.
    MapInfo info;
    Activity::Changes changes;
    std::vector<std::pair<std::string, Activity::Sighting>> sources;
  };

  virtual ~ViewedMaps() = default;

  virtual absl::StatusOr<std::vector<std::string>> Names(const Grant& grant,
                                                         const CancelCheck& check) = 0;
  virtual absl::StatusOr<Status> StatusSince(const HttpRequest& request, int64_t stamp,
                                             const CancelCheck& check) = 0;
  virtual absl::Status Read(const HttpRequest& request, const CancelCheck& check,
                            absl::FunctionRef<absl::Status(const MapSpec&, MapReader&)> work) = 0;
};

// One request for something of one map.
struct MapView {
  const HttpRequest& request;
  const MapSpec& spec;
  MapReader& map;
};

// The maps must outlive it.
std::shared_ptr<ViewedMaps> ViewOf(Maps& maps);
std::shared_ptr<ViewedMaps> ViewOf(Mapper unchanging);

}  // namespace rvsm

#endif  // RVSM_SERVER_VIEWER_VIEWED_MAPS_H_
