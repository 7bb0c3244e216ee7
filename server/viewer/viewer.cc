#include "server/viewer/viewer.h"

#include <memory>
#include <span>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "server/log/maps.h"
#include "server/viewer/map_data.h"
#include "server/viewer/overlay_data.h"

namespace rvsm {

// Generated from page/: each file's name and bytes.
std::span<const std::pair<std::string_view, std::string_view>> ViewerPage();

namespace {

constexpr absl::Duration kViewerTimeLimit = absl::Seconds(30);
// Fewer than the listener has threads, so that /metrics and the page itself always get one.
constexpr int kMostViewerQueries = 6;
constexpr char kJsonType[] = "application/json", kBytesType[] = "application/octet-stream";

const char* ContentTypeOf(std::string_view name) {
  if (name.ends_with(".html")) return "text/html; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/javascript; charset=utf-8";
}

}  // namespace

std::vector<Route> ViewerRoutes(Maps& maps, const std::atomic<bool>& draining) {
  const auto running = std::make_shared<std::atomic<int>>(0);
  const auto query = [&maps, &draining, running](auto* render) {
    return [&maps, &draining, running,
            render](const HttpRequest& request) -> absl::StatusOr<std::string> {
      const absl::Cleanup done = [&running] { --*running; };
      if (++*running > kMostViewerQueries)
        return absl::ResourceExhaustedError("the viewer's share of the server is busy; try again");
      const auto check = [&draining, deadline = absl::Now() + kViewerTimeLimit] {
        if (draining) return absl::UnavailableError("the server is stopping");
        return absl::Now() < deadline
                   ? absl::OkStatus()
                   : absl::DeadlineExceededError(
                         "this much of the map takes over 30 s to read; zoom in");
      };
      RVSM_RETURN_IF_ERROR(maps.Sync(check));
      WorkMemory::Claim memory(maps.engine().work_memory());
      CallContext call{maps, memory, check, request.grant};
      return render(call, request);
    };
  };
  std::vector<Route> routes = {
      {"/viewer/maps", Audience::kAnyReader, kJsonType, query(RenderMaps)},
      {"/viewer/status", Audience::kOneMap, kJsonType, query(RenderStatus)},
      {"/viewer/place", Audience::kOneMap, kJsonType, query(RenderPlace)},
      {"/viewer/surface", Audience::kOneMap, kBytesType, query(RenderSurface)},
      {"/viewer/mesh", Audience::kOneMap, kBytesType, query(RenderMesh)},
      {"/viewer/costmap", Audience::kOneMap, kBytesType, query(RenderCostmap)},
      {"/viewer/slice", Audience::kOneMap, kBytesType, query(RenderSlice)},
      {"/viewer/vectors", Audience::kOneMap, kBytesType, query(RenderVectors)}};
  // A browser can send a token only once the page has asked for one.
  for (const auto& file : ViewerPage()) {
    routes.push_back({file.first == "index.html" ? "/" : "/viewer/" + std::string(file.first),
                      Audience::kAnyone, ContentTypeOf(file.first),
                      [file](const HttpRequest&) { return std::string(file.second); }});
  }
  return routes;
}

}  // namespace rvsm
