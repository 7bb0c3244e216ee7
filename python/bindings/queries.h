// Binds the queries once, for the mapper, the client and the local map.
//
// A `Map` has a method Run(query). That calls query(target, ending, name...), where `ending` is the
// target's way to cancel and `name` is the map's name if the target needs one.
#ifndef RVSM_PYTHON_BINDINGS_QUERIES_H_
#define RVSM_PYTHON_BINDINGS_QUERIES_H_

#include "core/mesh/joined_mesh.h"
#include "python/bindings/gathering.h"
#include "python/bindings/results.h"

namespace rvsm::python {

template <typename Map>
nb::dict AskPoints(Map& map, const Arguments& given) {
  const auto points = given.Span<Eigen::Vector3d, double>("points");
  const Fields fields = ToFields(given);
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.Query(name..., points, fields, ending);
  }),
                  fields);
}

template <typename Map>
nb::dict AskGrid(Map& map, const Arguments& given) {
  const GridQuery query{given.Get<Eigen::AlignedBox3d>("box"), given.Get<double>("resolution_m"),
                        ToFields(given), given.Get<bool>("occupied_only")};
  Gathered<uint64_t> cells;
  std::array<uint32_t, 3> size{};
  map.Run([&](auto& target, auto& ending, auto&... name) {
    const auto receive = [&](const GridChunk& chunk) {
      size = chunk.size;
      return cells.Append(chunk.indices, chunk.answers,
                          query.occupied_only ? 0 : uint64_t{size[0]} * size[1] * size[2]);
    };
    return target.QueryGrid(name..., query, receive, ending);
  });
  nb::dict dict = ToPython(std::move(cells.answers), query.fields);
  dict["indices"] = ToNumpy<int64_t>(std::move(cells.places)), dict["size"] = size;
  return dict;
}

template <typename Map>
nb::dict AskDistances(Map& map, const Arguments& given) {
  const auto points = given.Span<Eigen::Vector3d, double>("points");
  const DistanceOptions options = ToDistanceOptions(given);
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.QueryDistances(name..., points, options, ending);
  }));
}

template <typename Map>
nb::dict AskDistanceGrid(Map& map, const Arguments& given) {
  const DistanceGridQuery query{given.Get<Eigen::AlignedBox3d>("box"),
                                given.Get<double>("resolution_m"), ToDistanceOptions(given)};
  DistanceGrid grid = map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.QueryDistanceGrid(name..., query, ending);
  });
  nb::dict dict = ToPython(std::move(grid.cells));
  dict["size"] = grid.size;
  return dict;
}

template <typename Map>
nb::dict AskTrajectories(Map& map, const Arguments& given) {
  std::span<const Sphere> spheres = given.Span<Sphere, double>("spheres");
  std::vector<Trajectory> trajectories;
  for (const size_t length : given.Get<std::vector<size_t>>("lengths")) {
    const std::span<const Sphere> own = spheres.first(std::min(length, spheres.size()));
    trajectories.emplace_back(own.begin(), own.end());
    spheres = spheres.subspan(own.size());
  }
  const DistanceOptions options = ToDistanceOptions(given);
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.CheckTrajectories(name..., trajectories, options, ending);
  }));
}

template <typename Map>
nb::dict AskSurface(Map& map, const Arguments& given) {
  const SurfaceQuery query{given.Get<Eigen::AlignedBox3d>("box"), given.Get<double>("resolution_m"),
                           ToFields(given)};
  Gathered<Eigen::Vector3d> surface;
  map.Run([&](auto& target, auto& ending, auto&... name) {
    const auto receive = [&](const SurfaceChunk& chunk) {
      return surface.Append(chunk.points, chunk.answers);
    };
    return target.QuerySurface(name..., query, receive, ending);
  });
  nb::dict dict = ToPython(std::move(surface.answers), query.fields);
  dict["points"] = ToNumpy<double>(std::move(surface.places));
  return dict;
}

template <typename Map>
nb::dict AskMesh(Map& map, const Arguments& given) {
  const MeshQuery query{given.Get<Eigen::AlignedBox3d>("box")};
  MeshChunk mesh = map.Run([&](auto& target, auto& ending, auto&... name) {
    return JoinMesh([&](const MeshReceiver& receive) {
      return target.QueryMesh(name..., query, receive, ending);
    });
  });
  nb::dict dict = ToPython(std::move(mesh.answers), query.fields);
  dict["vertices"] = ToNumpy<double>(std::move(mesh.vertices));
  dict["normals"] = ToNumpy<float>(std::move(mesh.normals));
  dict["triangles"] = ToNumpy<uint32_t>(std::move(mesh.triangles));
  return dict;
}

template <typename Map>
nb::dict AskCostmap(Map& map, const Arguments& given) {
  const CostmapQuery query{given.Get<Eigen::AlignedBox3d>("box"),
                           given.Get<double>("resolution_m"),
                           ToTraversal(given),
                           given.Get<std::optional<Eigen::Vector3d>>("start"),
                           given.Get<double>("max_distance_m"),
                           static_cast<UnknownSpace>(given.Get<int>("unknown"))};
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.GetCostmap(name..., query, ending);
  }));
}

template <typename Map>
nb::dict AskPath(Map& map, const Arguments& given) {
  const PathQuery query{given.Copy<Eigen::Vector3d, double>("waypoints"),
                        given.Get<double>("radius_m"), given.Get<double>("max_clearance_m"),
                        ToTraversal(given)};
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.CheckPath(name..., query, ending);
  }));
}

template <typename Map>
nb::dict AskRays(Map& map, const Arguments& given) {
  const auto rays = given.Span<Ray, double>("rays");
  const auto max_range_m = given.Get<double>("max_range_m");
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.CastRays(name..., rays, max_range_m, ending);
  }));
}

template <typename Map>
nb::dict AskObjects(Map& map, const Arguments& given) {
  const ObjectQuery query{given.Get<Eigen::AlignedBox3d>("box"),
                          given.Get<std::vector<uint8_t>>("classes"), given.Get<double>("gap_m"),
                          given.Get<uint32_t>("min_cells")};
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.FindObjects(name..., query, ending);
  }));
}

template <typename Map>
nb::dict AskAlignment(Map& map, const Arguments& given) {
  const AlignQuery query{given.Copy<Eigen::Vector3d, double>("points"),
                         given.Copy<uint8_t>("classes"),
                         given.Get("guess", Eigen::Isometry3d::Identity())};
  return ToPython(map.Run([&](auto& target, auto& ending, auto&... name) {
    return target.Align(name..., query, ending);
  }));
}

// What a local map answers.
template <typename Map>
void BindLocalQueries(nb::class_<Map>& type) {
  type.def("query", AskPoints<Map>)
      .def("grid", AskGrid<Map>)
      .def("distances", AskDistances<Map>)
      .def("distance_grid", AskDistanceGrid<Map>)
      .def("check_trajectories", AskTrajectories<Map>);
}

template <typename Map>
void BindAllQueries(nb::class_<Map>& type) {
  BindLocalQueries(type);
  type.def("surface", AskSurface<Map>)
      .def("mesh", AskMesh<Map>)
      .def("costmap", AskCostmap<Map>)
      .def("check_path", AskPath<Map>)
      .def("cast_rays", AskRays<Map>)
      .def("objects", AskObjects<Map>)
      .def("align", AskAlignment<Map>);
}

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_QUERIES_H_
