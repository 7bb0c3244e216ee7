#include "server/cluster/joining/joining.h"

#include "absl/time/clock.h"
#include "files/fingerprint.h"
#include "server/cluster/cluster.h"
#include "server/cluster/joining/snapshot.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

store::Membership NewMembership(const Streams& log, const HeldShards& held) {
  store::Membership membership;
  membership.set_cluster(log.id());
  membership.set_shard_count(log.sharding().shard_count);
  membership.set_region_tiles(log.sharding().region_tiles);
  membership.set_shards(PackShards(held.shards));
  return membership;
}

// Brings all that a single server's folder has into its evidence. Returns a number for its
// contents, and the end of its log.
absl::StatusOr<std::pair<uint64_t, uint64_t>> SettleSingleServer(EngineOptions options,
                                                                 const CancelCheck& check) {
  options.held = {};
  RVSM_ASSIGN_OR_RETURN(const auto maps, OpenSingleServer(options));
  Engine& engine = maps->engine();
  uint64_t seed = engine.batches().end();
  for (const std::shared_ptr<Map>& map : engine.catalog().List()) {
    RVSM_RETURN_IF_ERROR(engine.WaitForRevisions(*map, check));
    MutexLock lock(map->totals_mutex);
    seed = Fingerprint(map->spec.name + map->ingest_totals.SerializeAsString(), seed);
  }
  RVSM_RETURN_IF_ERROR(maps->Close());
  return std::pair(seed | 1, engine.batches().end());
}

absl::StatusOr<store::Membership> Seed(const Streams& log, const EngineOptions& options,
                                       const FolderContents& contents, const CancelCheck& check) {
  if (options.held.shards != log.sharding().All())
    return Invalid("--adopt needs --shards all, until other nodes have copied theirs");
  absl::Status in_use = absl::FailedPreconditionError(
      "only a cluster that has never had a map can adopt a data folder; choose another "
      "--cluster-name");
  Streams::Extent extent;
  RVSM_RETURN_IF_ERROR(WaitFor("the log", check, [&] {
    RVSM_ASSIGN_OR_RETURN(extent, log.ReadExtent());
    return absl::OkStatus();
  }));
  // Its first entry may be this folder's, from an attempt that was cut short.
  if (extent.last > 1 || (extent.last > 0 && contents.membership)) return in_use;
  if (contents.membership) RVSM_RETURN_IF_ERROR(DetachFolder(options.data, *contents.membership));
  RVSM_ASSIGN_OR_RETURN(const auto settled, SettleSingleServer(options, check));
  store::Entry entry;
  store::Cut& cut = *entry.mutable_cut();
  cut.set_time_s(absl::ToUnixSeconds(absl::Now()));
  cut.set_settle(1);
  cut.set_seed(settled.first);
  for (int shard = 0; shard < log.sharding().shard_count; ++shard) cut.add_floors(0);
  const absl::Status appended = log.Append(entry, 0, check).status();
  if (!absl::IsAborted(appended)) RVSM_RETURN_IF_ERROR(appended);
  RVSM_ASSIGN_OR_RETURN(const store::Entry first, log.Read(1, check));
  if (first.cut().seed() != cut.seed()) return in_use;
  store::Membership membership = NewMembership(log, options.held);
  membership.set_origin(settled.second);
  membership.set_settled(1);
  membership.set_untidy(true);
  RVSM_RETURN_IF_ERROR(JoinFolder(options.data, membership));
  LogEvent("the cluster begins with this node's maps");
  return membership;
}

// Whether the log alone gives all that the cluster has.
absl::StatusOr<bool> LogIsWhole(const Streams& log, const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(const Streams::Extent extent, log.ReadExtent());
  if (extent.last == 0 || extent.first > 1) return extent.last == 0;
  const absl::StatusOr<store::Entry> first = log.Read(1, check);
  if (absl::IsOutOfRange(first.status())) return false;
  RVSM_RETURN_IF_ERROR(first.status());
  return first->cut().seed() == 0;
}

absl::Status MakeStoreAnew(const Streams& log, const Roster& roster, EngineOptions options,
                           store::Membership& membership, const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(const bool whole, LogIsWhole(log, check));
  membership = NewMembership(log, options.held);
  return ReplaceFolder(
      std::filesystem::path(options.data), [&](const std::filesystem::path& folder) {
        options.data = folder;
        const CutRetention retention;
        RVSM_ASSIGN_OR_RETURN(auto engine, Engine::Open(options, retention));
        engine->Start();
        if (!whole) RVSM_RETURN_IF_ERROR(LoadSnapshot(log, roster, *engine, membership, check));
        RVSM_RETURN_IF_ERROR(engine->Close());
        engine.reset();
        return JoinFolder(folder, membership);
      });
}

absl::Status CheckHeldElsewhere(const Streams& log, const Roster& roster, uint64_t settled,
                                ShardSet shards) {
  if (shards.none()) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const Streams::Extent extent, log.ReadExtent());
  for (const Member& member : roster.Members()) {
    // One that is just back may not know yet that the log has left it behind.
    if (member.answers() && member.state.settled() >= settled &&
        extent.Continues(member.state.settled()))
      shards &= ~member.shards;
  }
  if (shards.none()) return absl::OkStatus();
  return absl::UnavailableError(
      "only this node has shards " + FormatShards(shards) +
      "; it gives them up once another has copied them, so put them back in its --shards for now");
}

}  // namespace

absl::Status WaitFor(const std::string& what, const CancelCheck& check,
                     const std::function<absl::Status()>& attempt) {
  for (absl::Time logged_at = absl::InfinitePast();; absl::SleepFor(absl::Milliseconds(250))) {
    absl::Status status = attempt();
    if (status.ok()) return status;
    RVSM_RETURN_IF_ERROR(check());
    if (!absl::IsUnavailable(status)) return status;
    if (absl::Now() - logged_at < absl::Seconds(10)) continue;
    logged_at = absl::Now();
    LogWarning(absl::StrCat("waiting for ", what, ": ", status.message()));
  }
}

absl::StatusOr<store::Membership> PrepareFolder(const Streams& log, const Roster& roster,
                                                const EngineOptions& options,
                                                FolderContents contents, bool adopt,
                                                const CancelCheck& check) {
  if (contents.membership ? contents.membership->cluster() != log.id() : contents.has_maps) {
    if (!adopt)
      return absl::FailedPreconditionError("data folder " + options.data.string() +
                                           " has a single server's maps; give --adopt to start a "
                                           "cluster with them, or choose another --data");
    RVSM_ASSIGN_OR_RETURN(contents.membership, Seed(log, options, contents, check));
  }
  store::Membership membership = contents.membership.value_or(store::Membership());
  const ShardSet held = UnpackShards(membership.shards()), wanted = options.held.shards;
  RVSM_RETURN_IF_ERROR(WaitFor("a replica", check, [&] {
    return CheckHeldElsewhere(log, roster, membership.settled(), held & ~wanted);
  }));
  if (!contents.membership || membership.left_behind() || (wanted & ~held).any()) {
    RVSM_RETURN_IF_ERROR(WaitFor("a snapshot", check, [&] {
      return MakeStoreAnew(log, roster, options, membership, check);
    }));
  } else if (held != wanted || membership.untidy()) {
    RVSM_RETURN_IF_ERROR(TidyFolder(options.data, options.held, membership, check));
  }
  return membership;
}

absl::Status LeaveCluster(const std::filesystem::path& data) {
  RVSM_ASSIGN_OR_RETURN(const FolderContents contents, InspectFolder(data));
  return contents.membership ? DetachFolder(data, *contents.membership) : absl::OkStatus();
}

}  // namespace rvsm
