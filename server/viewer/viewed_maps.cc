#include "server/viewer/viewed_maps.h"

#include "core/mapper_access.h"
#include "server/rpc/map_request.h"

namespace rvsm {
namespace {

class ServersMaps final : public ViewedMaps {
 public:
  explicit ServersMaps(Maps& maps) : maps_(maps) {}

  absl::StatusOr<std::vector<std::string>> Names(const Grant& grant,
                                                 const CancelCheck& check) override {
    RVSM_RETURN_IF_ERROR(maps_.Sync(check));
    std::vector<std::string> names;
    for (const auto& map : maps_.engine().catalog().List()) {
      if (grant.CoversMap(map->spec.name)) names.push_back(map->spec.name);
    }
    return names;
  }

  absl::StatusOr<Status> StatusSince(const HttpRequest& request, int64_t stamp,
                                     const CancelCheck& check) override {
    RVSM_RETURN_IF_ERROR(maps_.Sync(check));
    RVSM_ASSIGN_OR_RETURN(const auto map, maps_.Find(request.Get("map")));
    Status status{map->id, map->definition()->amendments};
    RVSM_ASSIGN_OR_RETURN(status.changes, maps_.ChangesSince(*map, stamp, check));
    RVSM_ASSIGN_OR_RETURN(status.info, maps_.Describe(*map, check));
    for (const auto& [name, last] : maps_.engine().activity().Sources(map->id))
      status.sources.emplace_back(name, last);
    return status;
  }

  absl::Status Read(const HttpRequest& request, const CancelCheck& check,
                    absl::FunctionRef<absl::Status(const MapSpec&, MapReader&)> work) override {
    RVSM_RETURN_IF_ERROR(maps_.Sync(check));
    WorkMemory::Claim memory(maps_.engine().work_memory());
    CallContext call{maps_, memory, check, request.grant};
    RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.Get("map")));
    return work(map->definition->spec, map->reader);
  }

 private:
  Maps& maps_;
};

class FilesMap final : public ViewedMaps {
 public:
  explicit FilesMap(Mapper mapper) : mapper_(std::move(mapper)) {}

  absl::StatusOr<std::vector<std::string>> Names(const Grant& /*grant*/,
                                                 const CancelCheck& /*check*/) override {
    return std::vector{info_.spec.name};
  }

  absl::StatusOr<Status> StatusSince(const HttpRequest& request, int64_t stamp,
                                     const CancelCheck& /*check*/) override {
    RVSM_RETURN_IF_ERROR(CheckName(request));
    Status status{.id = static_cast<MapId>(opened_), .info = info_, .changes = {opened_}};
    if (stamp == opened_) status.changes.columns.emplace();
    return status;
  }

  absl::Status Read(const HttpRequest& request, const CancelCheck& check,
                    absl::FunctionRef<absl::Status(const MapSpec&, MapReader&)> work) override {
    RVSM_RETURN_IF_ERROR(CheckName(request));
    return MapperAccess::Read(mapper_, check,
                              [&](MapReader& map) { return work(info_.spec, map); });
  }

 private:
  absl::Status CheckName(const HttpRequest& request) const {
    return request.Get("map") == info_.spec.name ? absl::OkStatus()
                                                 : MapNotFound(request.Get("map"));
  }

  const Mapper mapper_;
  const MapInfo info_ = mapper_.Describe();
  const int64_t opened_ = absl::ToUnixMicros(absl::Now());  // Tells a page that has shown another.
};

}  // namespace

std::shared_ptr<ViewedMaps> ViewOf(Maps& maps) { return std::make_shared<ServersMaps>(maps); }

std::shared_ptr<ViewedMaps> ViewOf(Mapper unchanging) {
  return std::make_shared<FilesMap>(std::move(unchanging));
}

}  // namespace rvsm
