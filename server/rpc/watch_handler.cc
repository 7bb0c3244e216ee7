#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "core/submap/submap_codec.h"
#include "core/zones/zone_effects.h"
#include "server/log/maps.h"
#include "server/rpc/handlers.h"
#include "server/rpc/map_request.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/surface_codec.h"
#include "wire/watch.h"
#include "wire/zones.h"

namespace rvsm {
namespace {

constexpr size_t kWatchReplyBytes = 48 << 10;
// A little under the second that watchers are promised.
constexpr absl::Duration kHeartbeat = absl::Milliseconds(980);

// Compares digests of what the watcher holds with what the map holds. That needs no history, so it
// resumes as well after a restart of the server as after a dropped link.
class WatchSession {
 public:
  WatchSession(CallContext& call, std::shared_ptr<Map> map, const v1::WatchRequest& request,
               const Send<v1::WatchResponse>& send)
      : call_(call),
        map_(std::move(map)),
        with_occupancy_(request.occupancy()),
        with_definition_(request.definition()),
        submap_encoding_(std::max(request.submap_encoding(), 1U)),
        occupancy_encoding_(request.occupancy_encoding()),
        margin_m_(request.margin_m()),
        send_(send),
        request_bytes_(request.SpaceUsedLong()),
        tiles_(call.maps.Read(*map_, call.check)) {
    for (const v1::HeldTile& tile : request.held())
      held_[FromProto(tile.tile())] = {tile.submap_digest(), tile.occupancy_digest(),
                                       tile.surface_digest()};
    response_.set_surface_encoding(std::min(request.surface_encoding(), kNewestSurfaceEncoding));
  }

  absl::Status MoveTo(const v1::Box& box) {
    RVSM_ASSIGN_OR_RETURN(const TileRange range,
                          WatchedTiles(FromProto(box), margin_m_, map_->spec.tile_size_m));
    range_tiles_ = static_cast<size_t>(range.high.x - range.low.x + 1) *
                   (range.high.y - range.low.y + 1) * (range.high.z - range.low.z + 1);
    RVSM_RETURN_IF_ERROR(KeepMemory());
    tiles_->Watch(range_ = range);
    absl::erase_if(held_, [&range](const auto& entry) { return !range.Contains(entry.first); });
    *response_.mutable_box() = box;
    return absl::OkStatus();
  }

  TileReader& tiles() { return *tiles_; }
  bool has_new_definition() const { return definition_ != map_->definition(); }

  absl::Status SendRound(std::vector<TileKey> tiles) {
    if (has_new_definition()) TakeDefinition(tiles);
    response_.set_round_start_s(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - opened_).count());
    tiles_->BorrowFrom(memory_);
    size_t bytes = 0;
    for (size_t i = 0; i < tiles.size(); ++i) {
      RVSM_ASSIGN_OR_RETURN(const size_t added, AddIfChanged(tiles[i]));
      if (i % 1024 == 0) RVSM_RETURN_IF_ERROR(call_.check());
      bytes += added;
      if (bytes < kWatchReplyBytes) continue;
      RVSM_RETURN_IF_ERROR(Flush(false));
      bytes = 0;
    }
    const TrainingQueue::Backlog backlog = tiles_->WatchedBacklog();
    ToProto(Freshness{backlog.tiles, backlog.staleness_s}, *response_.mutable_freshness());
    call_.memory.Release();
    return Flush(true);
  }

 private:
  struct Digests {
    uint64_t submap = 0, occupancy = 0, surface = 0;
  };

  bool with_surfaces() const { return response_.surface_encoding() > 0; }

  void TakeDefinition(std::vector<TileKey>& changed) {
    const SharedDefinition before = std::exchange(definition_, map_->definition());
    if (with_definition_) {
      ToProto(definition_->spec, *response_.mutable_spec());
      ToProto(definition_->zones->list(), *response_.mutable_zones());
    } else if (before && with_occupancy_) {
      changed.clear();
      range_.ForEach([&changed](const TileKey& tile) { changed.push_back(tile); });
    }
  }

  absl::StatusOr<size_t> AddIfChanged(const TileKey& key) {
    const auto it = held_.find(key);
    Digests held = it == held_.end() ? Digests() : it->second;
    v1::TileUpdate update;
    const auto differs = [](uint64_t digest, uint64_t& before) {
      return std::exchange(before, digest) != digest;
    };
    RVSM_ASSIGN_OR_RETURN(const TileReader::Model stored, tiles_->ModelOf(key));
    const bool readable =
        stored.submap &&
        std::cmp_less_equal(SubmapEncodingOf(stored.submap->encoded()), submap_encoding_);
    if (const std::string model = readable ? stored.submap->encoded() : "";
        differs(DigestOf(model), held.submap))
      update.set_submap(model);
    RVSM_ASSIGN_OR_RETURN(auto grid, with_occupancy_ ? tiles_->GridOf(key) : nullptr);
    if (with_occupancy_ && !with_definition_ && definition_->zones->Has(ZoneKind::kKeepOut)) {
      const Lattice lattice = grid ? grid->lattice : Lattice::Of(map_->spec);
      grid =
          WithKeepOut(std::move(grid), *definition_->zones, key, map_->spec.tile_size_m, lattice);
    }
    WatchEncodings& encodings = call_.maps.engine().watch_encodings();
    RVSM_ASSIGN_OR_RETURN(const auto occupancy,
                          encodings.Occupancy({map_->id, key}, grid.get(), occupancy_encoding_));
    if (differs(occupancy->digest, held.occupancy)) update.set_occupancy(occupancy->bytes);
    RVSM_ASSIGN_OR_RETURN(const auto evidence,
                          with_surfaces() ? tiles_->EvidenceOf(key) : SharedEvidence());
    RVSM_ASSIGN_OR_RETURN(const auto surface, encodings.Surface(*map_, key, evidence));
    if (differs(surface->digest, held.surface)) update.set_surface(surface->bytes);

    const bool changed = update.ByteSizeLong() > 0;
    if (changed || it != held_.end()) held_[key] = held;
    if (!changed) return 0;
    ToProto(key, *update.mutable_tile());
    return (*response_.add_tiles() = std::move(update)).ByteSizeLong();
  }

  // For a reply and its bytes, for every tile in the range to be listed as changed, and for
  // digests.
  absl::Status KeepMemory() {
    return call_.memory.Keep(2 * kWatchReplyBytes + request_bytes_ + 32 * range_tiles_ +
                             held_.capacity() * sizeof(decltype(held_)::value_type));
  }

  absl::Status Flush(bool caught_up) {
    RVSM_RETURN_IF_ERROR(KeepMemory());
    response_.set_caught_up(caught_up);
    absl::Status status = send_(response_);
    google::protobuf::RepeatedPtrField<v1::TileUpdate>().Swap(response_.mutable_tiles());
    response_.clear_freshness(), response_.clear_spec();
    ZoneMessages().Swap(response_.mutable_zones());
    return status;
  }

  CallContext& call_;
  std::shared_ptr<Map> map_;
  SharedDefinition definition_;  // As of the last round.
  bool with_occupancy_, with_definition_;
  uint32_t submap_encoding_, occupancy_encoding_;  // The newest that the watcher reads.
  double margin_m_;
  const Send<v1::WatchResponse>& send_;
  const size_t request_bytes_;
  TileRange range_;
  size_t range_tiles_ = 0;
  const QueryMemory memory_ = MemoryOf(call_);
  std::unique_ptr<TileReader> tiles_;
  absl::flat_hash_map<TileKey, Digests> held_;
  v1::WatchResponse response_;
  const std::chrono::steady_clock::time_point opened_ = std::chrono::steady_clock::now();
};

// All watchers' heartbeats fall together, since waking a processor costs more than sending one.
absl::Time NextHeartbeat(absl::Time last_round) {
  return absl::UnixEpoch() + absl::Floor(last_round - absl::UnixEpoch(), kHeartbeat) + kHeartbeat;
}

absl::Status CheckStillWanted(const CallContext& call, const Map& map) {
  RVSM_RETURN_IF_ERROR(call.check());
  return map.deleted ? MapNotFound(map.spec.name) : absl::OkStatus();
}

absl::Status Pause(const CallContext& call, const Map& map, absl::Time until) {
  while (absl::Now() < until) {
    RVSM_RETURN_IF_ERROR(CheckStillWanted(call, map));
    absl::SleepFor(std::min(until - absl::Now(), kHeartbeat));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Handle(CallContext& call, const v1::WatchRequest& request, WatchMoves& moves,
                    const Send<v1::WatchResponse>& send) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.map()));
  if (!(request.min_interval_s() >= 0 && request.min_interval_s() <= 60)) {
    return Invalid("the interval is ", request.min_interval_s(), " s; it must be from 0 to 60");
  }
  if (std::cmp_greater(request.held_size(), kMaxWatchTiles))
    return Invalid("a watcher holds at most ", kMaxWatchTiles, " tiles");
  WatchSession session(call, map, request, send);
  RVSM_RETURN_IF_ERROR(session.MoveTo(request.box()));
  call.memory.Release();
  moves.WakeWith([&session] { session.tiles().Wake(); });
  const absl::Cleanup stop_waking = [&moves] { moves.WakeWith(nullptr); };
  const absl::Duration interval = absl::Seconds(request.min_interval_s());
  bool idle = false;  // It then waits once a round, and not first for the interval too.
  for (absl::Time last_round = absl::InfinitePast();;) {
    if (!idle) RVSM_RETURN_IF_ERROR(Pause(call, *map, last_round + interval));
    RVSM_RETURN_IF_ERROR(CheckStillWanted(call, *map));
    const std::optional<v1::Box> box = moves.Take();
    if (box) RVSM_RETURN_IF_ERROR(session.MoveTo(*box));
    const absl::Time due = box ? absl::Now() : NextHeartbeat(last_round);
    RVSM_ASSIGN_OR_RETURN(std::vector<TileKey> tiles,
                          session.tiles().TakeChanges(due - absl::Now()));
    if (tiles.empty() && !session.has_new_definition() && absl::Now() < due) continue;
    if (absl::Now() < last_round + interval) {
      RVSM_RETURN_IF_ERROR(Pause(call, *map, last_round + interval));
      RVSM_ASSIGN_OR_RETURN(const auto later, session.tiles().TakeChanges(absl::ZeroDuration()));
      tiles.insert(tiles.end(), later.begin(), later.end());
    }
    last_round = absl::Now(), idle = tiles.empty();
    RVSM_RETURN_IF_ERROR(session.SendRound(std::move(tiles)));
  }
}

}  // namespace rvsm
