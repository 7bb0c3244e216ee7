// Finds a route along the road on a costmap, then bends it away from obstacles, and farther from
// people. It has the server check the route, and draws it.
// Usage: planner HOST:PORT MAP FROM_X FROM_Y TO_X TO_Y OUT.png
#include <algorithm>
#include <cmath>
#include <iostream>
#include <queue>

#include "absl/strings/numbers.h"
#include "credentials.h"
#include "rvsm/client.h"
#include "rvsm/costmap_files.h"

namespace {

constexpr double kRadiusM = 0.9;
constexpr double kKeepAwayM = 1.2;  // The radius, and a cell to spare.
constexpr double kMarginM = 20;
// The room that the vehicle's centre would like to have.
constexpr double kFromThingsM = 1.8, kFromPeopleM = 3.5;

int CellAt(const rvsm::Costmap& map, const Eigen::Vector2d& point) {
  const Eigen::Vector2i cell = ((point - map.origin.head<2>()) / map.resolution_m).cast<int>();
  return cell.y() * static_cast<int>(map.width) + cell.x();
}

// Whether the vehicle's centre may be in the cell. The costmap's rim is kept out of.
bool IsDrivable(const rvsm::Costmap& map, int cell) {
  const int width = static_cast<int>(map.width), x = cell % width, y = cell / width;
  return x > 0 && y > 0 && x + 1 < width && y + 1 < static_cast<int>(map.height) &&
         map.distance_m[cell] >= kKeepAwayM;
}

// Dijkstra's search, from the goal so that the route reads forwards. Empty if there is none.
std::vector<Eigen::Vector3d> FindRoute(const rvsm::Costmap& map, const Eigen::Vector2d& from,
                                       const Eigen::Vector2d& to) {
  const int width = static_cast<int>(map.width);
  const auto cell_at = [&map](const Eigen::Vector2d& point) { return CellAt(map, point); };
  std::vector<int> next(map.cost.size(), -1);
  std::priority_queue<std::tuple<double, int, int>> open;  // Minus the cost, a cell, and its next.
  open.emplace(0, cell_at(to), cell_at(to));
  while (!open.empty() && next[cell_at(from)] < 0) {
    const auto [gain, cell, towards] = open.top();
    open.pop();
    if (!IsDrivable(map, cell) || next[cell] >= 0) continue;
    next[cell] = towards;
    for (int dy = -1; dy <= 1; ++dy) {
      for (int dx = -1; dx <= 1; ++dx) {
        open.emplace(gain - std::hypot(dx, dy) * (1 + map.cost[cell]), cell + dy * width + dx,
                     cell);
      }
    }
  }
  std::vector<Eigen::Vector3d> route;
  for (int cell = cell_at(from); next[cell] >= 0; cell = std::exchange(next[cell], -1)) {
    const int row = cell / width;
    route.emplace_back(map.origin + Eigen::Vector3d((cell % width + 0.5) * map.resolution_m,
                                                    (row + 0.5) * map.resolution_m,
                                                    map.ground_height[cell]));
  }
  return route;
}

// Gradient descent on an elastic band. Each waypoint is pulled towards its neighbours, and pushed
// along the gradient of each distance that is shorter than it would like.
absl::Status Optimise(const rvsm::Client& client, const rvsm::MapSpec& spec,
                      const rvsm::Costmap& map, std::vector<Eigen::Vector3d>& route) {
  rvsm::DistanceOptions people{.max_distance_m = kFromPeopleM,
                               .unknown = rvsm::UnknownSpace::kFree};
  for (size_t k = 0; k < spec.classes.size(); ++k) {
    if (spec.classes[k].name == "person") people.only_classes.push_back(static_cast<uint8_t>(k));
  }
  for (int round = 0; round < 200; ++round) {
    absl::StatusOr<rvsm::Distances> near = rvsm::Distances();
    if (!people.only_classes.empty()) near = client.QueryDistances(spec.name, route, people);
    if (!near.ok()) return near.status();
    for (size_t i = 1; i + 1 < route.size(); ++i) {
      const int cell = CellAt(map, route[i].head<2>());
      Eigen::Vector2d push =
          (kFromThingsM - map.distance_m[cell]) * map.gradient[cell].cast<double>();
      if (!near->distance_m.empty())
        push += (kFromPeopleM - near->distance_m[i]) * near->gradient[i].head<2>().cast<double>();
      // A push along the route would only bunch its waypoints up.
      const Eigen::Vector2d before = route[i - 1].head<2>(), after = route[i + 1].head<2>();
      const Eigen::Vector2d aside = (after - before).unitOrthogonal();
      const Eigen::Vector2d moved = (before + after) / 2 + 0.02 * aside.dot(push) * aside;
      const int next = CellAt(map, moved);
      if (!IsDrivable(map, next) || map.cost[next] > map.cost[cell]) continue;
      route[i] << moved, map.origin.z() + map.ground_height[next];
    }
  }
  return absl::OkStatus();
}

absl::Status Plan(const std::string& server, const std::string& name, const Eigen::Vector2d& from,
                  const Eigen::Vector2d& to, const std::string& out) {
  const auto client = rvsm::Client::Connect(server, CredentialsFromEnvironment());
  if (!client.ok()) return client.status();
  const auto info = client->DescribeMap(name);
  if (!info.ok()) return info.status();

  rvsm::CostmapQuery query{.box = info->bounds, .max_distance_m = kFromThingsM};
  query.box.min().head<2>() = from.cwiseMin(to).array() - kMarginM;
  query.box.max().head<2>() = from.cwiseMax(to).array() + kMarginM;
  for (const rvsm::SemanticClass& entry : info->spec.classes) {
    query.traversal.class_costs.push_back(entry.name == "road" ? 0 : 100);
  }
  const auto costmap = client->GetCostmap(name, query);
  if (!costmap.ok()) return costmap.status();

  std::vector<Eigen::Vector3d> route = FindRoute(*costmap, from, to);
  if (auto bent = Optimise(*client, info->spec, *costmap, route); !bent.ok()) return bent;
  if (auto drawn = WriteCostmapPng(out, *costmap, info->spec, route); !drawn.ok()) return drawn;
  if (route.empty()) return absl::NotFoundError("no route through known free space; see " + out);
  const auto check = client->CheckPath(
      name, {.waypoints = route, .radius_m = kRadiusM, .traversal = query.traversal});
  if (!check.ok()) return check.status();
  std::cout << (check->clear() ? "clear" : "obstructed") << " route of " << check->length_m
            << " m with " << check->clearance_m << " m to spare\n";
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  Eigen::Vector4d ends = Eigen::Vector4d::Zero();
  bool valid = argc == 8;
  for (int i = 0; valid && i < 4; ++i) valid = absl::SimpleAtod(argv[3 + i], &ends[i]);
  if (!valid) {
    std::cerr << "usage: planner HOST:PORT MAP FROM_X FROM_Y TO_X TO_Y OUT.png\n";
    return 2;
  }
  const absl::Status status = Plan(argv[1], argv[2], ends.head<2>(), ends.tail<2>(), argv[7]);
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
