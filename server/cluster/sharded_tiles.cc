#include "server/cluster/sharded_tiles.h"

#include "absl/time/clock.h"
#include "core/query/predict.h"
#include "rvsm/limits.h"
#include "server/store/tile_list.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

// Regions are centred on the origin, so a block of half their step lies within one.
constexpr int kBlockTiles = Sharding::kRegionStep / 2;
constexpr size_t kFetchOverheadBytes = 128, kMaxExpectedTiles = 4096;
// The bell does not ring for a submap that only this watcher's replica was late with.
constexpr absl::Duration kLongestTrustInBell = absl::Seconds(30);

}  // namespace

ShardedTiles::ShardedTiles(Engine& engine, const Peers& peers, Follower& follower, ChangeBell& bell,
                           const Map& map, const CancelCheck& check)
    : held_(engine.options().held),
      follower_(follower),
      bell_(bell),
      map_(map),
      check_(check),
      own_(engine.Read(map, check)),
      replicas_(peers) {
  replicas_.StartRound(follower_.applied());
}

void ShardedTiles::DropFetched() {
  blocks_.clear();
  fetched_.clear();
  kept_.Clear();
}

absl::Status ShardedTiles::Keep(
    Kind kind, const google::protobuf::RepeatedPtrField<cluster::PeerReply::Tile>& tiles) {
  for (const cluster::PeerReply::Tile& sent : tiles) {
    const std::optional<TileAddress> address = ParseTileStoreKey(sent.key());
    if (!address) return absl::InternalError("a node sent a damaged tile");
    fetched_[{kind, address->tile}] = sent;
    kept_.Add(kFetchOverheadBytes + sent.ByteSizeLong());
  }
  return absl::OkStatus();
}

// What this leaves out, or finds no node for, Fetch asks for in its turn.
absl::Status ShardedTiles::Expect(std::span<const Eigen::Vector3d> points, const Fields& fields) {
  if (held_.all()) return absl::OkStatus();
  if (kept_.TooMuch()) DropFetched();
  const Kind first = fields.detail == Detail::kNone ? cluster::PeerRequest::KIND_GRIDS
                                                    : cluster::PeerRequest::KIND_SUBMAPS;
  absl::flat_hash_set<TileKey> wanted;
  ShardSet shards;
  TileRange last{{1, 1, 1}, {0, 0, 0}};
  for (const Eigen::Vector3d& point : points) {
    if (!(point.array().abs() <= kMaxCoordinateM).all()) continue;
    const auto tile_at = [&](double shift) {
      const Eigen::Array3i at = (point.array() / map_.spec.tile_size_m + shift).floor().cast<int>();
      return TileKey{at.x(), at.y(), at.z()};
    };
    const TileRange blended{tile_at(-kBlendReach), tile_at(kBlendReach)};
    if (blended.low == last.low && blended.high == last.high) continue;
    last = blended;
    blended.ForEach([&](const TileKey& tile) {
      const int shard = held_.sharding.ShardOf({map_.id, tile});
      if (held_.shards[shard] || fetched_.contains({first, tile})) return;
      shards.set(shard);
      wanted.insert(tile);
    });
    if (wanted.size() >= kMaxExpectedTiles) break;
  }
  cluster::PeerRequest request = RequestFor(cluster::PeerRequest::KIND_LISTED, map_.id);
  if (fields.detail != Detail::kNone) *request.mutable_submaps() = PackTiles(wanted);
  if (fields.occupancy) *request.mutable_grids() = PackTiles(wanted);
  const auto keep = [&](const auto&, const auto&, const auto& replies) {
    for (const cluster::PeerReply& reply : replies) {
      RVSM_RETURN_IF_ERROR(Keep(cluster::PeerRequest::KIND_SUBMAPS, reply.tiles()));
      RVSM_RETURN_IF_ERROR(Keep(cluster::PeerRequest::KIND_GRIDS, reply.grids()));
    }
    return absl::OkStatus();
  };
  return replicas_.AskSome(shards, std::move(request), check_, keep).status();
}

absl::StatusOr<const cluster::PeerReply::Tile*> ShardedTiles::Fetch(Kind kind,
                                                                    const TileKey& tile) {
  const auto floor = [](int32_t at) { return kBlockTiles * FloorDivide(at, kBlockTiles); };
  const TileKey low{floor(tile.x), floor(tile.y), floor(tile.z)};
  if (!fetched_.contains({kind, tile}) && !blocks_.contains({kind, low})) {
    if (kept_.TooMuch()) DropFetched();
    const TileRange block{low, low + TileKey{kBlockTiles - 1, kBlockTiles - 1, kBlockTiles - 1}};
    RVSM_RETURN_IF_ERROR(replicas_.Ask(ShardSet().set(held_.sharding.ShardOf({map_.id, tile})),
                                       RequestFor(kind, map_.id, block), check_,
                                       [&](const auto&, const auto&, const auto& replies) {
                                         for (const cluster::PeerReply& reply : replies)
                                           RVSM_RETURN_IF_ERROR(Keep(kind, reply.tiles()));
                                         return absl::OkStatus();
                                       }));
    blocks_.insert({kind, low});
    kept_.Add(kFetchOverheadBytes);
  }
  const auto it = fetched_.find({kind, tile});
  return it == fetched_.end() ? &cluster::PeerReply::Tile::default_instance() : &it->second;
}

absl::StatusOr<TileReader::Model> ShardedTiles::ModelOf(const TileKey& tile) {
  if (held_.Owns({map_.id, tile})) return own_->ModelOf(tile);
  RVSM_ASSIGN_OR_RETURN(const auto* sent, Fetch(cluster::PeerRequest::KIND_SUBMAPS, tile));
  Model model;
  if (sent->has_waited_s()) model.waited_s = sent->waited_s();
  RVSM_ASSIGN_OR_RETURN(model.submap, Submap::Decode(sent->submap(), kMaxClasses));
  return model;
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> ShardedTiles::GridOf(const TileKey& tile) {
  if (held_.Owns({map_.id, tile})) return own_->GridOf(tile);
  RVSM_ASSIGN_OR_RETURN(const auto* sent, Fetch(cluster::PeerRequest::KIND_GRIDS, tile));
  if (sent->grid().empty()) return nullptr;
  RVSM_ASSIGN_OR_RETURN(OccupancyGrid grid, OccupancyGrid::Decode(sent->grid()));
  return std::make_shared<const OccupancyGrid>(std::move(grid));
}

absl::StatusOr<SharedEvidence> ShardedTiles::EvidenceOf(const TileKey& tile) {
  return FetchEvidence(cluster::PeerRequest::KIND_EVIDENCE, tile);
}

absl::StatusOr<SharedEvidence> ShardedTiles::AnyEvidenceOf(const TileKey& tile) {
  return FetchEvidence(cluster::PeerRequest::KIND_ANY_EVIDENCE, tile);
}

absl::StatusOr<SharedEvidence> ShardedTiles::FetchEvidence(Kind kind, const TileKey& tile) {
  if (held_.Owns({map_.id, tile})) return own_->EvidenceOf(tile);
  RVSM_ASSIGN_OR_RETURN(const auto* sent, Fetch(kind, tile));
  return TileEvidence::Decode(sent->evidence());
}

absl::StatusOr<std::vector<TileKey>> ShardedTiles::WithPoints(const TileRange& range) {
  return Search(cluster::PeerRequest::KIND_SEARCH, range);
}

absl::StatusOr<std::vector<TileKey>> ShardedTiles::WithEvidence(const TileRange& range) {
  return Search(cluster::PeerRequest::KIND_ANY_SEARCH, range);
}

absl::StatusOr<std::vector<TileKey>> ShardedTiles::Search(Kind kind, const TileRange& range) {
  std::vector<TileKey> tiles;
  RVSM_RETURN_IF_ERROR(
      replicas_.Ask(held_.sharding.ShardsAround(map_.id, range), RequestFor(kind, map_.id, range),
                    check_, [&](const auto&, const auto&, const auto& replies) {
                      for (const cluster::PeerReply& reply : replies)
                        std::ranges::copy(UnpackTiles(reply.list()), std::back_inserter(tiles));
                      return CheckSurfaceTiles(tiles.size());
                    }));
  std::ranges::sort(tiles);
  return tiles;
}

absl::StatusOr<TileRange> ShardedTiles::Extent() {
  Eigen::AlignedBox3d bounds;
  RVSM_ASSIGN_OR_RETURN(
      const ShardSet down,
      replicas_.AskSome(held_.sharding.All(),
                        RequestFor(cluster::PeerRequest::KIND_DESCRIBE, map_.id), check_,
                        [&](const auto&, const auto&, const auto& replies) {
                          for (const cluster::PeerReply& reply : replies)
                            bounds.extend(FromProto(reply.info()).bounds);
                          return absl::OkStatus();
                        }));
  if (down.any()) return kEverywhere;
  if (bounds.isEmpty()) return RangeOf(TileBox());
  const double tile_m = map_.spec.tile_size_m;
  return RangeOf({(bounds.min() / tile_m).array().floor().cast<int>().matrix(),
                  (bounds.max() / tile_m).array().floor().cast<int>().matrix()});
}

void ShardedTiles::BorrowFrom(const QueryMemory& memory) {
  kept_ = {memory, kLeastFetchedBytes, kMostFetchedBytes};
}

void ShardedTiles::Watch(const TileRange& range) {
  if (!rings_) rings_.emplace(bell_.feed(), map_.id);
  rings_->Watch(watched_ = range);
}

absl::StatusOr<std::vector<TileKey>> ShardedTiles::TakeChanges(absl::Duration patience) {
  DropFetched();
  if (!rings_->Wait(patience) && absl::Now() - polled_at_ < kLongestTrustInBell) {
    // Its own replicas may still be training what the bell's have done.
    const std::optional<TrainingQueue::Backlog> backlog = bell_.FreshBacklog(map_.id);
    if (backlog && backlog_.tiles == 0) {
      backlog_ = *backlog;
      return std::vector<TileKey>();
    }
  }
  absl::SleepFor(polled_at_ + kChangePollInterval - absl::Now());
  polled_at_ = absl::Now();
  rings_->Take();
  RVSM_RETURN_IF_ERROR(follower_.Sync(check_));
  replicas_.StartRound(follower_.applied());
  RVSM_ASSIGN_OR_RETURN(ChangePoll::Changes changes,
                        poll_.Next(replicas_, held_.sharding, map_.id, watched_, check_));
  backlog_ = changes.backlog;
  if (changes.unlisted.any() || !polled_.Contains(watched_.low) ||
      !polled_.Contains(watched_.high)) {
    watched_.ForEach([&](const TileKey& tile) {
      if (!polled_.Contains(tile) || changes.unlisted[held_.sharding.ShardOf({map_.id, tile})])
        changes.tiles.push_back(tile);
    });
  }
  polled_ = watched_;
  std::ranges::sort(changes.tiles);
  changes.tiles.erase(std::unique(changes.tiles.begin(), changes.tiles.end()), changes.tiles.end());
  return std::move(changes.tiles);
}

}  // namespace rvsm
