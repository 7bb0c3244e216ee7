#include "rvsm/local_map.h"

#include <random>
#include <thread>

#include "client/call.h"
#include "client/local_tiles.h"
#include "core/distance/distance_field.h"
#include "core/distance/distance_grid.h"
#include "core/distance/trajectory_check.h"
#include "core/mutex_lock.h"
#include "core/query/grid_query.h"
#include "core/spec/added_classes.h"
#include "core/submap/submap_codec.h"
#include "wire/arrays.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

Freshness& FreshnessOf(auto& answer) { return answer.freshness; }
Freshness& FreshnessOf(DistanceGrid& grid) { return grid.cells.freshness; }

}  // namespace

// Keeps a watch stream open on a thread of its own, and opens another when it ends.
class LocalMap::Follower {
 public:
  using Clock = std::chrono::steady_clock;

  struct View {
    std::shared_ptr<const LocalTiles> tiles;
    std::optional<Clock::time_point> caught_up;
    absl::Status link;
    uint64_t bytes_received = 0;

    absl::Duration age() const {
      return caught_up ? absl::FromChrono(Clock::now() - *caught_up) : absl::InfiniteDuration();
    }
  };

  // The file may be null.
  Follower(Client client, const LocalTiles& empty, std::shared_ptr<const MapFileReader> file,
           LocalMapOptions options)
      : client_(std::move(client)),
        file_(std::move(file)),
        options_(std::move(options)),
        view_{
            std::make_shared<LocalTiles>(empty), std::nullopt,
            file_ ? absl::UnavailableError("the server has not answered yet") : absl::OkStatus()} {}

  void Start() {
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  }

  View view() const {
    MutexLock lock(mutex_);
    return view_;
  }

  // Runs the query on the tiles of this moment, and gives its answer their freshness.
  template <typename Query>
  std::invoke_result_t<Query, MapReader&> Read(const CancelCheck& check, Query query) const {
    const View now = view();
    std::invoke_result_t<Query, MapReader&> answer;
    now.tiles->Read(check, [&](MapReader& map) { answer = query(map); });
    if (!answer.ok()) return answer;
    Freshness& freshness = FreshnessOf(*answer);
    freshness.pending_tiles = now.tiles->freshness().pending_tiles;
    freshness.staleness_s = now.tiles->freshness().staleness_s + absl::ToDoubleSeconds(now.age());
    return answer;
  }

  absl::Status MoveTo(const Eigen::AlignedBox3d& region) {
    RVSM_RETURN_IF_ERROR(view().tiles->TilesFor(region).status());
    {
      MutexLock lock(mutex_);
      wanted_ = region;
    }
    return FillFromFile();
  }

  absl::Status AwaitFirstRound(const CallOptions& call) const {
    const absl::Time deadline = absl::Now() + call.timeout;
    const auto settled = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
      return view_.caught_up || !view_.link.ok();
    };
    MutexLock lock(mutex_);
    while (!mutex_.AwaitWithTimeout(absl::Condition(&settled), absl::Milliseconds(20))) {
      if (call.stop.stop_requested()) return absl::CancelledError("the call was cancelled");
      if (absl::Now() > deadline)
        return absl::DeadlineExceededError("the region did not arrive in time");
    }
    return view_.link;
  }

 private:
  void Run(const std::stop_token& stop) {
    std::minstd_rand jitter(std::random_device{}());
    while (!stop.stop_requested()) {
      absl::Status status = Stream(stop);
      status.Update(absl::UnavailableError("the server ended the watch"));
      {
        MutexLock lock(mutex_);
        view_.link = status;
        streaming_ = false;
      }
      FillFromFile().IgnoreError();  // MoveTo reports a damaged file.
      Tell({});
      for (auto naps = 10 + jitter() % 20; naps > 0 && !stop.stop_requested(); --naps)
        absl::SleepFor(absl::Milliseconds(10));
    }
  }

  // The tiles are then as old as the file. Not during a stream, whose server knows what is held.
  absl::Status FillFromFile() {
    MutexLock one_at_a_time(filling_mutex_);
    Eigen::AlignedBox3d region;
    {
      MutexLock lock(mutex_);
      region = wanted_;
      if (!file_ || streaming_ || view_.tiles->region().isApprox(region, 0))
        return absl::OkStatus();
    }
    const auto tiles = std::make_shared<LocalTiles>(*view().tiles);
    RVSM_ASSIGN_OR_RETURN(const std::vector<TileChange> changes, tiles->FillFrom(*file_, region));
    const absl::Duration age =
        std::clamp(absl::Now() - absl::FromUnixNanos(file_->index().saved_time_ns()),
                   absl::ZeroDuration(), absl::Hours(1e6));
    const Clock::time_point saved = Clock::now() - absl::ToChronoNanoseconds(age);
    MutexLock lock(mutex_);
    view_.tiles = tiles;
    if (!changes.empty() || !view_.caught_up)
      view_.caught_up = std::min(view_.caught_up.value_or(saved), saved);
    if (options_.on_change && untold_.size() < kMaxWatchTiles)
      untold_.insert(untold_.end(), changes.begin(), changes.end());
    return absl::OkStatus();
  }

  void Tell(std::vector<TileChange> changes) {
    {
      MutexLock lock(mutex_);
      changes.insert(changes.end(), untold_.begin(), untold_.end());
      untold_.clear();
    }
    if (options_.on_change && !changes.empty()) options_.on_change(changes);
  }

  // The tiles that the stream starts from.
  std::shared_ptr<const LocalTiles> BeginStream() {
    MutexLock not_filling(filling_mutex_);
    MutexLock lock(mutex_);
    streaming_ = true;
    return view_.tiles;
  }

  absl::Status Stream(const std::stop_token& stop) {
    Tell({});
    // The map may have been deleted and made anew with other classes.
    const MapSpec held = view().tiles->spec();
    RVSM_ASSIGN_OR_RETURN(const MapInfo info, client_.DescribeMap(held.name, {.stop = stop}));
    if (!HasOnlyGrown(held, info.spec)) return MapReplaced();

    const std::shared_ptr<const LocalTiles> tiles = BeginStream();
    Call call(client_.connection_, {.stop = stop});
    const auto stream = call.stub().Watch(call.context());
    v1::WatchRequest request;
    request.set_map(info.spec.name);
    request.set_min_interval_s(absl::ToDoubleSeconds(options_.interval));
    request.set_submap_encoding(kNewestSubmapEncoding);
    request.set_occupancy_encoding(kNewestTileEncoding);
    tiles->Describe(request);
    opened_ = Clock::time_point::max();
    absl::Status status;
    {
      const std::jthread sender(
          [&](const std::stop_token& done) { SendMoves(*stream, request, done); });
      for (v1::WatchResponse response; status.ok() && stream->Read(&response);)
        status = Receive(response);
      if (!status.ok()) call.context()->TryCancel();
    }
    status.Update(call.Result(stream->Finish()));
    return status;
  }

  void SendMoves(grpc::ClientReaderWriter<v1::WatchRequest, v1::WatchResponse>& stream,
                 v1::WatchRequest request, const std::stop_token& done) {
    Eigen::AlignedBox3d sent;
    const auto moved = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
      return wanted_.min() != sent.min() || wanted_.max() != sent.max();
    };
    while (!done.stop_requested()) {
      {
        MutexLock lock(mutex_);
        if (!mutex_.AwaitWithTimeout(absl::Condition(&moved), absl::Milliseconds(50))) continue;
        sent = wanted_;
      }
      ToProto(sent, *request.mutable_box());
      if (!stream.Write(request)) return;
      request.Clear();
    }
  }

  // When the response's round began, on this clock. The least delayed response so far gives the
  // offset between the clocks, which may drift apart by up to kDrift.
  Clock::time_point RoundStart(const v1::WatchResponse& response) {
    constexpr double kDrift = 2e-4;
    const auto since_open = std::chrono::duration_cast<Clock::duration>(
        std::chrono::duration<double>(response.round_start_s() * (1 + kDrift)));
    opened_ = std::min(opened_, Clock::now() - since_open);
    return opened_ + since_open;
  }

  absl::Status Receive(const v1::WatchResponse& response) {
    const Clock::time_point round_start = RoundStart(response);
    const auto tiles = std::make_shared<LocalTiles>(*view().tiles);
    RVSM_ASSIGN_OR_RETURN(std::vector<TileChange> changes, tiles->Apply(response));
    {
      MutexLock lock(mutex_);
      view_.tiles = tiles;
      view_.link = absl::OkStatus();
      view_.bytes_received += response.ByteSizeLong();
      if (response.caught_up()) view_.caught_up = round_start;
    }
    Tell(std::move(changes));
    return absl::OkStatus();
  }

  const Client client_;
  const std::shared_ptr<const MapFileReader> file_;
  const LocalMapOptions options_;
  absl::Mutex filling_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  bool streaming_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<TileChange> untold_ ABSL_GUARDED_BY(mutex_);  // From the file.
  View view_ ABSL_GUARDED_BY(mutex_);
  Eigen::AlignedBox3d wanted_ ABSL_GUARDED_BY(mutex_);
  Clock::time_point opened_;  // Of the current stream. Only the map's thread uses it.
  std::jthread thread_;
};

LocalMap::LocalMap(std::unique_ptr<Follower> follower) : follower_(std::move(follower)) {}

LocalMap::~LocalMap() = default;

absl::StatusOr<std::unique_ptr<LocalMap>> LocalMap::Follow(const Client& client,
                                                           const std::string& map,
                                                           const Eigen::AlignedBox3d& region,
                                                           LocalMapOptions options,
                                                           const CallOptions& call) {
  std::shared_ptr<const MapFileReader> file;
  MapInfo info;
  if (options.start_file.empty()) {
    RVSM_ASSIGN_OR_RETURN(info, client.DescribeMap(map, call));
  } else {
    RVSM_RETURN_IF_ERROR(ValidateName("map", map));
    RVSM_ASSIGN_OR_RETURN(file, MapFileReader::Open(options.start_file));
    info.spec = file->spec(), info.spec.name = map;
  }
  const LocalTiles empty(info.spec, file ? file->zones() : ZoneSet::None(), options.occupancy,
                         options.max_distance_m);
  auto follower = std::make_unique<Follower>(client, empty, file, std::move(options));
  RVSM_RETURN_IF_ERROR(follower->MoveTo(region));
  follower->Start();
  if (!file) RVSM_RETURN_IF_ERROR(follower->AwaitFirstRound(call));
  return std::unique_ptr<LocalMap>(new LocalMap(std::move(follower)));
}

absl::Status LocalMap::MoveTo(const Eigen::AlignedBox3d& region) {
  return follower_->MoveTo(region);
}

absl::StatusOr<Answers> LocalMap::Query(std::span<const Eigen::Vector3d> points,
                                        const Fields& fields, const CancelCheck& check) const {
  return follower_->Read(check, [&](MapReader& map) -> absl::StatusOr<Answers> {
    Answers answers;
    RVSM_RETURN_IF_ERROR(map.Query(points, fields, answers));
    return answers;
  });
}

absl::Status LocalMap::QueryGrid(const GridQuery& query,
                                 const std::function<absl::Status(const GridChunk&)>& receive,
                                 const CancelCheck& check) const {
  const std::shared_ptr<const LocalTiles> tiles = follower_->view().tiles;
  RVSM_RETURN_IF_ERROR(ValidateBox(query.box));
  if (!tiles->region().contains(query.box))
    return absl::OutOfRangeError("the box does not lie in the local map's region");
  absl::Status status;
  tiles->Read(check, [&](MapReader& map) {
    status = rvsm::QueryGrid(map, query, AnswersPerChunk(query.fields, map.class_count()), receive);
  });
  return status;
}

absl::StatusOr<Distances> LocalMap::QueryDistances(std::span<const Eigen::Vector3d> points,
                                                   const DistanceOptions& options,
                                                   const CancelCheck& check) const {
  RVSM_ASSIGN_OR_RETURN(const auto held, follower_->view().tiles->WithinReach(options));
  return follower_->Read(check,
                         [&](MapReader& map) { return rvsm::QueryDistances(map, points, held); });
}

absl::StatusOr<DistanceGrid> LocalMap::QueryDistanceGrid(const DistanceGridQuery& query,
                                                         const CancelCheck& check) const {
  DistanceGridQuery held = query;
  RVSM_ASSIGN_OR_RETURN(held.options, follower_->view().tiles->WithinReach(query.options));
  return follower_->Read(check, [&](MapReader& map) { return rvsm::QueryDistanceGrid(map, held); });
}

absl::StatusOr<Clearances> LocalMap::CheckTrajectories(std::span<const Trajectory> trajectories,
                                                       const DistanceOptions& options,
                                                       const CancelCheck& check) const {
  double radius_m = 0;
  for (const Trajectory& trajectory : trajectories) {
    for (const Sphere& sphere : trajectory) radius_m = std::max(radius_m, sphere.radius_m);
  }
  RVSM_ASSIGN_OR_RETURN(const auto held, follower_->view().tiles->WithinReach(options, radius_m));
  return follower_->Read(
      check, [&](MapReader& map) { return rvsm::CheckTrajectories(map, trajectories, held); });
}

MapSpec LocalMap::spec() const { return follower_->view().tiles->spec(); }

std::vector<Zone> LocalMap::zones() const { return follower_->view().tiles->zones().list(); }

absl::Duration LocalMap::age() const { return follower_->view().age(); }

absl::Status LocalMap::link() const { return follower_->view().link; }

Eigen::AlignedBox3d LocalMap::region() const { return follower_->view().tiles->region(); }

uint64_t LocalMap::bytes_received() const { return follower_->view().bytes_received; }

}  // namespace rvsm
