#include <dynamicEDT3D/dynamicEDTOctomap.h>

#include <nanoflann.hpp>
#include <random>

#include "absl/strings/str_format.h"
#include "bench/benchmarks.h"
#include "bench/octomap_peer.h"
#include "rvsm/local_map.h"
#include "rvsm/mapper.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm::bench {
namespace {

constexpr int kRollouts = 2000, kRolloutSteps = 50;
constexpr double kLookM = 5, kFieldM = 2;  // How far the samples look, and the region's cells.

// What MPPI tries: five seconds at 3 to 6 m/s with a wandering turn, a metre above the road.
std::vector<Trajectory> Rollouts(const Eigen::Isometry3d& map_from_sensor) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise;
  std::vector<Trajectory> rollouts(kRollouts);
  for (Trajectory& rollout : rollouts) {
    Eigen::Vector3d at(0, 0, 1 - sim::kSensorHeightM);
    const double step_m = std::uniform_real_distribution<double>(0.3, 0.6)(random);
    double heading = 0, turn = 0;
    for (int i = 0; i < kRolloutSteps; ++i) {
      heading += turn = 0.9 * turn + 0.006 * noise(random);
      at += step_m * Eigen::Vector3d(std::cos(heading), std::sin(heading), 0);
      rollout.push_back({map_from_sensor * at, 0.5});
    }
  }
  return rollouts;
}

std::vector<Eigen::Vector3d> CentresOf(const std::vector<Trajectory>& rollouts) {
  std::vector<Eigen::Vector3d> centres;
  for (const Trajectory& rollout : rollouts) {
    for (const Sphere& sphere : rollout) centres.push_back(sphere.center);
  }
  return centres;
}

Eigen::AlignedBox3d RegionAround(const sim::Scan& scan) {
  const Eigen::Vector3d middle = scan.map_from_sensor.translation(), half(20, 20, 3);
  return {middle - half, middle + half};
}

// Points in the form that nanoflann reads.
struct PointList {
  std::vector<Eigen::Vector3f> points;

  size_t kdtree_get_point_count() const { return points.size(); }
  float kdtree_get_pt(size_t i, int axis) const { return points[i][axis]; }
  template <typename Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

// The centroids of the map's cells, which are fewer than the points that rvsm searches.
PointList CellsOf(const Mapper& mapper, const std::vector<uint8_t>& without) {
  PointList list;
  Must(mapper.QuerySurface({mapper.Describe().bounds, 0.2}, [&](const SurfaceChunk& chunk) {
    for (size_t i = 0; i < chunk.points.size(); ++i) {
      if (std::ranges::count(without, chunk.answers.best_class[i]) == 0)
        list.points.emplace_back(chunk.points[i].cast<float>());
    }
    return absl::OkStatus();
  }));
  return list;
}

struct SampleTimes {
  double ours = 0, tree = 0, tree_build = 0, swept = 0, gap_m = 0;
};

void TimeSamples(const Mapper& mapper, const std::vector<Trajectory>& rollouts,
                 const std::vector<uint8_t>& without, SampleTimes& total) {
  const std::vector<Eigen::Vector3d> samples = CentresOf(rollouts);
  // Every sample is answered, as it is by the tree.
  const DistanceOptions options{
      .max_distance_m = kLookM, .without_classes = without, .unknown = UnknownSpace::kFree};
  Distances ours;
  const auto ask_rvsm = [&] { ours = Must(mapper.QueryDistances(samples, options)); };
  total.swept += Time(5, [&] { Must(mapper.CheckTrajectories(rollouts, options)); });

  const PointList cells = CellsOf(mapper, without);
  using Tree = nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<float, PointList>,
                                                   PointList, 3>;
  std::optional<Tree> tree;
  total.tree_build += Time(3, [&] { tree.emplace(3, cells); });
  std::vector<float> theirs(samples.size());
  const auto ask_tree = [&] {
    for (size_t i = 0; i < samples.size(); ++i) {
      const Eigen::Vector3f at = samples[i].cast<float>();
      uint32_t nearest = 0;
      nanoflann::KNNResultSet<float, uint32_t> result(1);
      result.init(&nearest, &theirs[i]);
      theirs[i] = kLookM * kLookM;
      tree->findNeighbors(result, at.data(), {});
      theirs[i] = std::sqrt(theirs[i]);
    }
  };
  // In turns, so that a slow spell of the machine slows both.
  std::vector<double> our_s, tree_s;
  for (int turn = 0; turn < 11; ++turn)
    our_s.push_back(Time(3, ask_rvsm)), tree_s.push_back(Time(1, ask_tree));
  total.ours += Quantile(our_s, 0.5), total.tree += Quantile(tree_s, 0.5);
  std::vector<double> gaps;
  for (size_t i = 0; i < samples.size(); ++i) gaps.push_back(theirs[i] - ours.distance_m[i]);
  total.gap_m += Quantile(gaps, 0.5);
}

struct UpdateTimes {
  double ours = 0, theirs = 0, count = 0;
};

// Both get the first half of the scans, and are timed after each of the others.
Mapper TimeUpdates(const std::vector<sim::Scan>& scans, UpdateTimes& total) {
  const DistanceGridQuery query{
      RegionAround(scans.back()), 0.2, {.max_distance_m = kFieldM, .unknown = UnknownSpace::kFree}};
  Mapper mapper = Must(Mapper::Create(*PresetSpec("semantic-kitti")));
  octomap::OcTree tree(query.resolution_m);
  std::optional<DynamicEDTOctomap> field;
  for (size_t i = 0; i < scans.size(); ++i) {
    InsertScan(scans[i], ToOctomap(scans[i]), tree);
    Must(mapper.Add(scans[i].ToBatch(static_cast<int64_t>(i))));
    if (2 * (i + 1) < scans.size()) continue;
    Must(mapper.Train());
    if (!field) {
      field.emplace(kFieldM, &tree, ToOctomap(query.box.min()), ToOctomap(query.box.max()), false);
      field->update();
      continue;
    }
    total.theirs += Time(1, [&] { field->update(); });
    total.ours += Time(1, [&] { Must(mapper.QueryDistanceGrid(query)); });
    ++total.count;
  }
  return mapper;
}

struct ServedFigures {
  double samples_s = 0;
  std::array<double, 2> update_bytes{};  // Of a local map without distances, and with them.
};

// The local maps join before the last scan.
void MeasureServer(const std::vector<sim::Scan>& scans, const std::vector<Trajectory>& rollouts,
                   ServedFigures& total) {
  const ServerProcess server;
  const Client client = server.Connect();
  MapSpec spec = *PresetSpec("semantic-kitti");
  spec.name = "map";
  Must(client.CreateMap(spec));
  std::array<std::unique_ptr<LocalMap>, 2> locals;
  constexpr absl::Duration kInterval = absl::Seconds(3);  // So that one round brings all changes.
  for (size_t i = 0; i < scans.size(); ++i) {
    for (size_t k = 0; k < 2 && i + 1 == scans.size(); ++k) {
      locals[k] =
          Must(LocalMap::Follow(client, "map", RegionAround(scans.back()),
                                {.interval = kInterval, .max_distance_m = k == 0 ? 0 : kFieldM}));
      total.update_bytes[k] -= static_cast<double>(locals[k]->bytes_received());
    }
    Must(client.Ingest("map", scans[i].ToBatch(static_cast<int64_t>(i))));
    if (i + 2 >= scans.size()) Must(client.WaitUntilTrained("map"));
  }
  absl::SleepFor(1.3 * kInterval);
  for (size_t k = 0; k < 2; ++k)
    total.update_bytes[k] += static_cast<double>(locals[k]->bytes_received());
  const std::vector<Eigen::Vector3d> samples = CentresOf(rollouts);
  total.samples_s += Time(11, [&] {
    Must(client.QueryDistances("map", samples,
                               {.max_distance_m = kLookM, .unknown = UnknownSpace::kFree}));
  });
}

}  // namespace

void DistanceSpeed(const std::vector<std::filesystem::path>& sequences) {
  UpdateTimes updates;
  SampleTimes all, above;
  ServedFigures served;
  for (const std::filesystem::path& sequence : sequences) {
    const std::vector<sim::Scan> scans = ReadSequence(sequence);
    const Mapper mapper = TimeUpdates(scans, updates);
    const std::vector<Trajectory> rollouts = Rollouts(scans.back().map_from_sensor);
    TimeSamples(mapper, rollouts, {}, all);
    // Road, parking, sidewalk, other ground and terrain.
    TimeSamples(mapper, rollouts, {8, 9, 10, 11, 16}, above);
    MeasureServer(scans, rollouts, served);
  }
  const double ms = 1e3 / static_cast<double>(sequences.size());
  absl::PrintF("\nDistances on one core, in ms, mean of %d sequences\n", sequences.size());
  for (const auto& [name, t] : {std::pair("all surfaces", all), {"all but the ground", above}}) {
    absl::PrintF(
        "  %d samples, %s: rvsm %.2f, nanoflann %.2f (and %.1f to build), %.1fx\n"
        "    nanoflann's are a median %.1f cm farther; sweeping the %d trajectories takes %.1f\n",
        kRollouts * kRolloutSteps, name, ms * t.ours, ms * t.tree, ms * t.tree_build,
        t.tree / t.ours, ms * t.gap_m / 10, kRollouts, ms * t.swept);
  }
  absl::PrintF("  40 x 40 x 6 m after a scan: rvsm's whole grid %.1f, DynamicEDT3D %.1f, %.1fx\n",
               1e3 * updates.ours / updates.count, 1e3 * updates.theirs / updates.count,
               updates.theirs / updates.ours);
  absl::PrintF("  the samples through gRPC, all surfaces: %.1f\n", ms * served.samples_s);
  absl::PrintF("  one update of a local map of that region: %.0f kB, or %.0f kB with distances\n",
               ms * served.update_bytes[0] / 1e6, ms * served.update_bytes[1] / 1e6);
}

}  // namespace rvsm::bench
