#include "rvsm/local_map.h"

#include <condition_variable>

#include "python/bindings/closable.h"
#include "python/bindings/module.h"
#include "python/bindings/queries.h"
#include "python/bindings/remote_map.h"
#include "rvsm/limits.h"

namespace rvsm::python {
namespace {

// The boxes of the tiles that have changed, until Python takes them. Thread-safe.
class ChangedBoxes {
 public:
  void Add(const std::vector<TileChange>& changes) {
    const std::lock_guard lock(mutex_);
    for (const TileChange& change : changes) boxes_.push_back(change.box);
    if (boxes_.size() > kMaxWatchTiles) {
      for (const Eigen::AlignedBox3d& box : boxes_) boxes_[0].extend(box);
      boxes_.resize(1);
    }
    added_.notify_all();
  }

  std::vector<Eigen::AlignedBox3d> Take(const CallOptions& call) {
    const std::chrono::duration<double> timeout(std::min(absl::ToDoubleSeconds(call.timeout), 1e9));
    std::unique_lock lock(mutex_);
    added_.wait_for(lock, call.stop, timeout, [this] { return !boxes_.empty(); });
    return std::exchange(boxes_, {});
  }

 private:
  std::mutex mutex_;
  std::condition_variable_any added_;
  std::vector<Eigen::AlignedBox3d> boxes_;
};

struct FollowedMap {
  template <typename Query>
  auto Run(Query query) const {
    const std::shared_ptr<const LocalMap> open = map.Open();
    return Call([&](const CancelCheck& check) { return query(*open, check); });
  }

  Closable<LocalMap> map;
  std::shared_ptr<ChangedBoxes> changes;
};

FollowedMap Follow(const RemoteMap& remote, const Arguments& given) {
  const auto changes = std::make_shared<ChangedBoxes>();
  LocalMapOptions options{.on_change = [changes](const auto& tiles) { changes->Add(tiles); }};
  given.Read("occupancy", options.occupancy), given.Read("interval", options.interval);
  given.Read("max_distance_m", options.max_distance_m);
  options.start_file = given.Get<std::string>("start_file");
  const auto region = given.Get<Eigen::AlignedBox3d>("region");
  auto map = remote.Run([&](auto& client, auto& call, auto& name) {
    return LocalMap::Follow(client, name, region, options, call);
  });
  return {{"local map", std::move(map)}, changes};
}

nb::object WaitForChanges(const FollowedMap& self, std::optional<double> timeout_s) {
  self.map.Open();
  return ToNumpy<double>(CallWaiting(timeout_s, [&](const CallOptions& call) {
    return absl::StatusOr<std::vector<Eigen::AlignedBox3d>>(self.changes->Take(call));
  }));
}

}  // namespace

void BindLocalMap(nb::module_& module) {
  nb::class_<FollowedMap> type(module, "LocalMap");
  BindLocalQueries(type);
  type.def_static("follow", Follow)
      .def("wait_for_changes", WaitForChanges, nb::arg("timeout").none())
      .def("move_to",
           [](const FollowedMap& self, const Arguments& given) {
             Must(self.map.Open()->MoveTo(given.Get<Eigen::AlignedBox3d>("region")));
           })
      .def("state",
           [](const FollowedMap& self) {
             const auto map = self.map.Open();
             return Dict({{"age_s", nb::cast(absl::ToDoubleSeconds(map->age()))},
                          {"link_error", ToPython(map->link())},
                          {"region", ToPython(map->region())},
                          {"bytes_received", nb::cast(map->bytes_received())}});
           })
      .def("spec", [](const FollowedMap& self) { return ToPython(self.map.Open()->spec()); })
      .def("zones", [](const FollowedMap& self) { return ToPython(self.map.Open()->zones()); })
      .def("close", [](FollowedMap& self) { self.map.Close(); });
}

}  // namespace rvsm::python
