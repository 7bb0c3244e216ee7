#include "python/bindings/module.h"
#include "python/bindings/queries.h"
#include "python/bindings/remote_map.h"

namespace rvsm::python {
namespace {

RemoteMap Connect(const Arguments& given) {
  const auto server = given.Get<std::string>("server", kDefaultServer);
  const ClientOptions options = ToClientOptions(given);
  return {CallWaiting(
              std::nullopt,
              [&](const CallOptions& call) { return Client::Connect(server, options, call.stop); }),
          given.Get<std::string>("map"), given.Get<std::optional<double>>("timeout")};
}

nb::dict CountsToPython(const RevisionCounts& counts) {
  return Dict({{"changed", nb::cast(counts.changed)},
               {"unchanged", nb::cast(counts.unchanged)},
               {"skipped", nb::cast(counts.skipped)}});
}

nb::dict CreateMap(const RemoteMap& map, const Arguments& given) {
  MapSpec spec = ToSpec(given);
  spec.name = map.name;
  return ToPython(
      map.Run([&](auto& client, auto& call, auto&) { return client.CreateMap(spec, call); }));
}

nb::list ListMaps(const RemoteMap& map) {
  nb::list maps;
  for (const MapInfo& one :
       map.Run([](auto& client, auto& call, auto&) { return client.ListMaps(call); }))
    maps.append(ToPython(one));
  return maps;
}

nb::dict AddRemotely(const RemoteMap& map, const Arguments& given) {
  const Batch batch = ToBatch(given);
  return ToPython(map.Run(
      [&](auto& client, auto& call, auto& name) { return client.Ingest(name, batch, call); }));
}

nb::list ListBatches(const RemoteMap& map, const Arguments& given) {
  const auto source = given.Get<std::string>("source");
  const TimeRange times = ToTimes(given);
  nb::list batches;
  for (const BatchInfo& one : map.Run([&](auto& client, auto& call, auto& name) {
         return client.ListBatches(name, source, times, call);
       })) {
    constexpr const char* kStates[] = {"unknown", "revisable", "settled", "retracted"};
    const auto state = static_cast<size_t>(one.state);
    batches.append(
        Dict({{"source", Text(one.source)},
              {"id", nb::cast(one.id)},
              {"time_ns", nb::cast(one.time_ns)},
              {"state", Text(kStates[state < std::size(kStates) ? state : 0])},
              {"points", ToPython(one.points)},
              {"pose", one.map_from_sensor ? ToPython(*one.map_from_sensor) : nb::none()}}));
  }
  return batches;
}

nb::dict CorrectPoses(const RemoteMap& map, const Arguments& given) {
  const Correction correction = ToCorrection(given);
  return CountsToPython(map.Run([&](auto& client, auto& call, auto& name) {
    return client.CorrectPoses(name, correction, call);
  }));
}

nb::dict Retract(const RemoteMap& map, const Arguments& given) {
  const Retraction retraction{given.Get<std::string>("source"), ToTimes(given),
                              given.Get<bool>("partial")};
  return CountsToPython(map.Run([&](auto& client, auto& call, auto& name) {
    return client.RetractBatches(name, retraction, call);
  }));
}

uint64_t SaveRemoteMap(const RemoteMap& map, const Arguments& given) {
  const auto path = given.Get<std::string>("path");
  const SaveOptions options = ToSaveOptions(given);
  return map.Run([&](auto& client, auto& call, auto& name) {
    return client.SaveMapFile(name, path, options, call);
  });
}

nb::dict MergeIntoRemoteMap(const RemoteMap& map, const Arguments& given) {
  const auto path = given.Get<std::string>("path");
  const MergeOptions options = ToMergeOptions(given);
  return ToPython(map.Run([&](auto& client, auto& call, auto& name) {
    return client.MergeMapFile(name, path, options, call);
  }));
}

void BindAmendments(nb::class_<RemoteMap>& type) {
  type.def("add_class",
           [](const RemoteMap& map, const Arguments& given) {
             map.Run([added = ToClass(given)](auto& client, auto& call, auto& name) {
               return client.AddClass(name, added, call);
             });
           })
      .def("set_calibration",
           [](const RemoteMap& map, const Arguments& given) {
             map.Run([calibration = ToCalibration(given)](auto& client, auto& call, auto& name) {
               return client.SetCalibration(name, calibration, call);
             });
           })
      .def("set_zone",
           [](const RemoteMap& map, const Arguments& given) {
             map.Run([zone = ToZone(given)](auto& client, auto& call, auto& name) {
               return client.SetZone(name, zone, call);
             });
           })
      .def("remove_zone",
           [](const RemoteMap& map, const Arguments& given) {
             map.Run([zone = given.Get<std::string>("name")](auto& client, auto& call, auto& name) {
               return client.RemoveZone(name, zone, call);
             });
           })
      .def("zones", [](const RemoteMap& map) {
        return ToPython(map.Run(
            [](auto& client, auto& call, auto& name) { return client.ListZones(name, call); }));
      });
}

}  // namespace

void BindClient(nb::module_& module) {
  nb::class_<RemoteMap> type(module, "Client");
  BindAllQueries(type), BindAmendments(type);
  type.def_static("connect", Connect)
      .def("create_map", CreateMap)
      .def("list_maps", ListMaps)
      .def("add", AddRemotely)
      .def("list_batches", ListBatches)
      .def("correct_poses", CorrectPoses)
      .def("retract", Retract)
      .def("save", SaveRemoteMap)
      .def("merge", MergeIntoRemoteMap)
      .def("describe",
           [](const RemoteMap& map) {
             return ToPython(map.Run([](auto& client, auto& call, auto& name) {
               return client.DescribeMap(name, call);
             }));
           })
      .def("delete_map",
           [](const RemoteMap& map) {
             map.Run(
                 [](auto& client, auto& call, auto& name) { return client.DeleteMap(name, call); });
           })
      .def(
          "wait_until_trained",
          [](const RemoteMap& map, std::optional<double> timeout_s) {
            CallWaiting(timeout_s, [&](const CallOptions& call) {
              return map.client.WaitUntilTrained(map.name, call);
            });
          },
          nb::arg("timeout").none());
}

}  // namespace rvsm::python
