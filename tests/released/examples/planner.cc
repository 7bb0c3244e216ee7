// Finds a route along the road on a costmap, has the server check it, and draws it.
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

// The cells that the vehicle's centre may be in.
std::vector<bool> Drivable(const rvsm::Costmap& map) {
  const int width = static_cast<int>(map.width), height = static_cast<int>(map.height);
  const int reach = static_cast<int>(std::ceil(kKeepAwayM / map.resolution_m));
  std::vector<bool> drivable(map.cost.size());
  for (int y = reach; y < height - reach; ++y) {
    for (int x = reach; x < width - reach; ++x) {
      bool clear = true;
      for (int dy = -reach; dy <= reach && clear; ++dy) {
        for (int dx = -reach; dx <= reach && clear; ++dx) {
          clear = dx * dx + dy * dy > reach * reach ||
                  map.cost[(y + dy) * width + x + dx] < rvsm::kBlockedCost;
        }
      }
      drivable[y * width + x] = clear;
    }
  }
  return drivable;
}

// Dijkstra's search, from the goal so that the route reads forwards. Empty if there is none.
std::vector<Eigen::Vector3d> FindRoute(const rvsm::Costmap& map, const Eigen::Vector2d& from,
                                       const Eigen::Vector2d& to) {
  const int width = static_cast<int>(map.width);
  const auto cell_at = [&](const Eigen::Vector2d& point) {
    const Eigen::Vector2i cell = ((point - map.origin.head<2>()) / map.resolution_m).cast<int>();
    return cell.y() * width + cell.x();
  };
  const std::vector<bool> drivable = Drivable(map);
  std::vector<int> next(map.cost.size(), -1);
  std::priority_queue<std::tuple<double, int, int>> open;  // Minus the cost, a cell, and its next.
  open.emplace(0, cell_at(to), cell_at(to));
  while (!open.empty() && next[cell_at(from)] < 0) {
    const auto [gain, cell, towards] = open.top();
    open.pop();
    if (!drivable[cell] || next[cell] >= 0) continue;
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

absl::Status Plan(const std::string& server, const std::string& name, const Eigen::Vector2d& from,
                  const Eigen::Vector2d& to, const std::string& out) {
  const auto client = rvsm::Client::Connect(server, CredentialsFromEnvironment());
  if (!client.ok()) return client.status();
  const auto info = client->DescribeMap(name);
  if (!info.ok()) return info.status();

  rvsm::CostmapQuery query{.box = info->bounds};
  query.box.min().head<2>() = from.cwiseMin(to).array() - kMarginM;
  query.box.max().head<2>() = from.cwiseMax(to).array() + kMarginM;
  for (const rvsm::SemanticClass& entry : info->spec.classes) {
    query.traversal.class_costs.push_back(entry.name == "road" ? 0 : 100);
  }
  const auto costmap = client->GetCostmap(name, query);
  if (!costmap.ok()) return costmap.status();

  const std::vector<Eigen::Vector3d> route = FindRoute(*costmap, from, to);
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
