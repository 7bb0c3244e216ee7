#include "server/metrics/source_offsets.h"

#include "absl/container/flat_hash_set.h"
#include "absl/time/clock.h"
#include "core/align/align.h"
#include "server/log/maps.h"
#include "server/tables/batch_memory.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

constexpr absl::Duration kSampleInterval = absl::Seconds(10), kRemembered = absl::Minutes(10);
constexpr int kRestFactor = 20;  // It rests this many times as long as it works.
constexpr size_t kMostSources = 10'000, kMostWaitingBytes = 6 << 20, kMostSampledPoints = 400'000;
constexpr double kReachTiles = 7;

// One for each cell near the sensor, so that the ground at its feet does not outweigh the rest.
std::vector<Eigen::Vector3d> ThinnedPoints(const Batch& batch, double tile_size_m) {
  const Eigen::Vector3d sensor = batch.points.empty()
                                     ? batch.sensor_origin.value_or(batch.map_points.front())
                                     : batch.map_from_sensor.translation();
  absl::flat_hash_set<TileKey> cells;
  std::vector<Eigen::Vector3d> points;
  for (size_t i = 0; i < batch.size(); ++i) {
    const Eigen::Vector3d point = batch.points.empty()
                                      ? batch.map_points[i]
                                      : batch.map_from_sensor * batch.points[i].cast<double>();
    if ((point - sensor).norm() <= kReachTiles * tile_size_m &&
        point.cwiseAbs().maxCoeff() <= kMaxCoordinateM &&
        cells.insert(TileAt(point - sensor, tile_size_m / kCellsPerTile)).second) {
      points.push_back(point);
    }
  }
  return points;
}

}  // namespace

SourceOffsets::SourceOffsets(Maps& maps)
    : maps_(maps), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void SourceOffsets::Note(const v1::IngestRequest& request) {
  const size_t points = PointsIn(request.batch());
  if (points == 0 || points > kMostSampledPoints) return;
  const absl::Time now = absl::Now();
  MutexLock lock(mutex_);
  const std::pair key(request.map(), request.batch().source());
  if (sources_.size() >= kMostSources && !sources_.contains(key)) return;
  Source& source = sources_[key];
  if (now - source.sampled < kSampleInterval) return;
  const size_t bytes = request.SpaceUsedLong();
  if (waiting_bytes_ + bytes > (waiting_.empty() ? 3 : 1) * kMostWaitingBytes) return;
  source.sampled = now, waiting_bytes_ += bytes;
  waiting_.push_back(request);
}

std::vector<SourceOffsets::Offset> SourceOffsets::Latest() const {
  std::vector<Offset> offsets;
  MutexLock lock(mutex_);
  for (const auto& [key, source] : sources_) {
    if (absl::Now() - source.measured < kRemembered && maps_.Find(key.first).ok())
      offsets.push_back({key.first, key.second, source.offset_m});
  }
  return offsets;
}

absl::StatusOr<std::optional<double>> SourceOffsets::Measure(const v1::IngestRequest& request,
                                                             const CancelCheck& check) const {
  RVSM_ASSIGN_OR_RETURN(const std::shared_ptr<Map> map, maps_.Find(request.map()));
  // It does without, rather than make a request wait.
  WorkMemory::Claim memory(maps_.engine().work_memory());
  size_t held = 0;
  const auto reserve = [&](size_t bytes) {
    if (bytes > held && !memory.Borrow(bytes - held)) return absl::ResourceExhaustedError("");
    held = std::max(held, bytes);
    return absl::OkStatus();
  };
  std::vector<Eigen::Vector3d> points;
  {
    RVSM_RETURN_IF_ERROR(reserve(LeastBytesFor(request.batch()) / 2));
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(request.batch(), arrays));
    if (batch.size() > 0) points = ThinnedPoints(batch, map->spec.tile_size_m);
  }
  const std::unique_ptr<TileReader> tiles = maps_.Read(*map, check);
  MapReader reader(map->spec, *tiles, check, {reserve, [](size_t) { return false; }});
  tiles->BorrowFrom(reader.memory());
  return OffsetOfScan(reader, points,
                      {std::min(request.batch().time_ns(), absl::GetCurrentTimeNanos()),
                       SourceTag(request.batch().source())});
}

void SourceOffsets::Run(const std::stop_token& stop) {
  const std::stop_callback on_stop(stop, [this] {
    MutexLock lock(mutex_);
    stopping_ = true;
  });
  const auto has_work = [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return stopping_ || !waiting_.empty();
  };
  for (;;) {
    v1::IngestRequest request;
    {
      MutexLock lock(mutex_);
      mutex_.Await(absl::Condition(&has_work));
      if (stopping_) return;
      request = std::move(waiting_.front());
      waiting_.pop_front();
      waiting_bytes_ = 0;
      for (const v1::IngestRequest& other : waiting_) waiting_bytes_ += other.SpaceUsedLong();
    }
    const absl::Time start = absl::Now();
    const std::optional<double> offset_m =
        Measure(request, UntilStopped(stop)).value_or(std::nullopt);
    const absl::Time end = absl::Now();
    const std::pair key(request.map(), request.batch().source());
    v1::IngestRequest().Swap(&request);
    MutexLock lock(mutex_);
    if (offset_m) sources_[key].measured = end, sources_[key].offset_m = *offset_m;
    std::erase_if(sources_,
                  [end](const auto& entry) { return end - entry.second.sampled > kRemembered; });
    mutex_.AwaitWithTimeout(absl::Condition(&stopping_),
                            std::min(kRestFactor * (end - start), kSampleInterval));
  }
}

}  // namespace rvsm
