#include "server/viewer/viewer.h"

#include <memory>
#include <span>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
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

std::vector<Route> ViewerRoutes(const std::shared_ptr<ViewedMaps>& maps,
                                const std::atomic<bool>& draining) {
  const auto running = std::make_shared<std::atomic<int>>(0);
  const auto query = [maps, &draining, running](auto render) {
    return [maps, &draining, running,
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
      return render(*maps, request, check);
    };
  };
  const auto of_map = [&query](auto* render) {
    return query([render](ViewedMaps& viewed, const HttpRequest& request,
                          const CancelCheck& check) -> absl::StatusOr<std::string> {
      absl::StatusOr<std::string> reply;
      RVSM_RETURN_IF_ERROR(viewed.Read(request, check, [&](const MapSpec& spec, MapReader& map) {
        reply = render({request, spec, map});
        return absl::OkStatus();
      }));
      return reply;
    });
  };
  std::vector<Route> routes = {
      {"/viewer/maps", Audience::kAnyReader, kJsonType, query(RenderMaps)},
      {"/viewer/status", Audience::kOneMap, kJsonType, query(RenderStatus)},
      {"/viewer/place", Audience::kOneMap, kJsonType, of_map(RenderPlace)},
      {"/viewer/zones", Audience::kOneMap, kJsonType, of_map(RenderZones)},
      {"/viewer/surface", Audience::kOneMap, kBytesType, of_map(RenderSurface)},
      {"/viewer/mesh", Audience::kOneMap, kBytesType, of_map(RenderMesh)},
      {"/viewer/costmap", Audience::kOneMap, kBytesType, of_map(RenderCostmap)},
      {"/viewer/slice", Audience::kOneMap, kBytesType, of_map(RenderSlice)},
      {"/viewer/vectors", Audience::kOneMap, kBytesType, of_map(RenderVectors)}};
  // A browser can send a token only once the page has asked for one.
  for (const auto& file : ViewerPage()) {
    routes.push_back({file.first == "index.html" ? "/" : "/viewer/" + std::string(file.first),
                      Audience::kAnyone, ContentTypeOf(file.first),
                      [file](const HttpRequest&) { return std::string(file.second); }});
  }
  return routes;
}

}  // namespace rvsm
