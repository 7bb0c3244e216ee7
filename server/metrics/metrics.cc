#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>
#include "server/log/maps.h"
#include "server/metrics/source_offsets.h"
#include "server/process/machine.h"

namespace rvsm {
namespace {

// Writes values with one set of labels. A metric is made when it is first named.
struct Series {
  void Set(const char* name, const char* help, auto value) const {
    prometheus::BuildGauge().Name(name).Help(help).Register(registry).Add(labels).Set(
        static_cast<double>(value));
  }
  void Count(const char* name, const char* help, auto value) const {
    prometheus::BuildCounter().Name(name).Help(help).Register(registry).Add(labels).Increment(
        static_cast<double>(value));
  }
  prometheus::Registry& registry;
  prometheus::Labels labels;
};

const prometheus::Histogram::BucketBoundaries& Buckets() {
  static const prometheus::Histogram::BucketBoundaries seconds = {
      0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10};
  return seconds;
}

void AddMap(const Map& map, const MapInfo& info, prometheus::Registry& registry) {
  const Series all{registry, {{"map", map.spec.name}}};
  all.Set("rvsm_tiles", "Tiles that have a submap.", info.tiles);
  all.Set("rvsm_pending_tiles", "Tiles waiting to be trained or rebuilt.", info.pending_tiles);
  all.Set("rvsm_staleness_seconds", "How long the oldest pending tile has waited.",
          info.staleness_s);
  all.Set("rvsm_relevance_vectors", "Relevance vectors in all submaps.", info.relevance_vectors);
  all.Set("rvsm_model_bytes", "Size of all submaps as stored.", info.model_bytes);
  all.Count("rvsm_replayed_batches_total", "Batches merged again for revisions.",
            map.pace.all_replayed());
  for (const auto& [direction, count] :
       {std::pair("ahead", map.batches_ahead.load()), {"behind", map.batches_behind.load()}})
    Series{registry, {{"map", map.spec.name}, {"direction", direction}}}.Count(
        "rvsm_clock_warnings_total", "Batches whose time looks wrong.", count);
  // Counters never fall, so these include what was retracted.
  MutexLock lock(map.totals_mutex);
  const store::IngestTotals& totals = map.ingest_totals;
  all.Count("rvsm_batches_total", "Batches accepted.", totals.batches());
  all.Count("rvsm_retracted_batches_total", "Accepted batches that were retracted.",
            totals.retracted_batches());
  const v1::PointCounts& points = totals.points();
  all.Count("rvsm_points_total", "Points accepted.", points.accepted());
  for (const auto& [reason, count] : {std::pair("ignored_label", points.ignored_label()),
                                      {"undeclared_label", points.undeclared_label()}})
    Series{registry, {{"map", map.spec.name}, {"reason", reason}}}.Count(
        "rvsm_unlabelled_points_total", "Accepted points that teach no class.", count);
  for (const auto& [reason, count] :
       {std::pair("non_finite", points.non_finite()), {"out_of_range", points.out_of_range()}})
    Series{registry, {{"map", map.spec.name}, {"reason", reason}}}.Count(
        "rvsm_dropped_points_total", "Points left out of the map.", count);
}

void AddNode(bool ready, const Maps::ClusterFigures& figures, const Series& all) {
  all.Set("rvsm_node_ready", "Whether this node is up with the cluster's log.", ready);
  all.Set("rvsm_log_lag_entries", "Entries that this node has yet to apply.", figures.lag_entries);
  for (size_t shard = 0; shard < figures.replicas.size(); ++shard)
    Series{all.registry, {{"shard", std::to_string(shard)}}}.Set(
        "rvsm_shard_replicas", "Nodes that answer for the shard.", figures.replicas[shard]);
}

}  // namespace

Metrics::Metrics()
    : registry_(std::make_unique<prometheus::Registry>()),
      latency_(prometheus::BuildHistogram()
                   .Name("rvsm_request_seconds")
                   .Help("Time to serve a request.")
                   .Register(*registry_)),
      errors_(prometheus::BuildCounter()
                  .Name("rvsm_request_errors_total")
                  .Help("Requests that failed or were refused.")
                  .Register(*registry_)),
      training_(prometheus::BuildHistogram()
                    .Name("rvsm_training_seconds")
                    .Help("Time to train a tile.")
                    .Register(*registry_)
                    .Add({}, Buckets())),
      duplicates_(prometheus::BuildCounter()
                      .Name("rvsm_duplicate_batches_total")
                      .Help("Batches received again.")
                      .Register(*registry_)
                      .Add({})) {}

Metrics::~Metrics() = default;

void Metrics::NoteResources(int trainers, size_t memory_bytes) {
  Series{*registry_}.Set("rvsm_trainers", "Training threads.", trainers);
  Series{*registry_}.Set("rvsm_memory_setting_bytes", "The memory to stay within.", memory_bytes);
}

void Metrics::ObserveRequest(const char* method, double seconds, const absl::Status& status) {
  latency_.Add({{"method", method}}, Buckets()).Observe(seconds);
  if (!status.ok()) CountRefusal(method, status);
}

void Metrics::CountRefusal(const char* method, const absl::Status& status) {
  errors_.Add({{"method", method}, {"code", absl::StatusCodeToString(status.code())}}).Increment();
}

void Metrics::ObserveTraining(double seconds) { training_.Observe(seconds); }

void Metrics::CountDuplicate() { duplicates_.Increment(); }

std::string Metrics::Render(Maps& maps, const SourceOffsets& offsets) const {
  Engine& engine = maps.engine();
  prometheus::Registry now;
  for (const std::shared_ptr<Map>& map : engine.catalog().List())
    AddMap(*map, engine.Describe(*map), now);
  for (const auto& [map, source, metres] : offsets.Latest())
    Series{now, {{"map", map}, {"source", source}}}.Set(
        "rvsm_source_offset_meters", "How far the source's scans lie off what others saw.", metres);
  const Series all{now};
  const Engine::Figures figures = engine.figures();
  all.Set("rvsm_store_bytes", "Size of the data folder.", figures.store_bytes);
  all.Set("rvsm_disk_free_bytes", "Room on the data folder's disk.", figures.disk_free_bytes);
  all.Set("rvsm_disk_size_bytes", "Size of that disk.", figures.disk_bytes);
  all.Set("process_resident_memory_bytes", "Memory in use.", ResidentBytes());
  all.Count("process_cpu_seconds_total", "CPU time used.", ProcessCpuSeconds());
  all.Set("rvsm_log_bytes", "Size of the batches that can still be revised.", maps.log().bytes());
  all.Set("rvsm_retraining", "Whether old submaps are being trained again.", figures.retraining);
  all.Set("rvsm_waiting_batches", "Batches waiting for their turn.", maps.ingester().waiting());
  all.Set("rvsm_waiting_requests", "Requests waiting for memory.", engine.work_memory().waiting());
  all.Set("rvsm_request_memory_bytes", "Memory that requests under way have claimed.",
          engine.work_memory().claimed_bytes());
  all.Count("rvsm_watch_encodings_total", "Parts of tiles encoded for watchers.",
            engine.watch_encodings().count());
  all.Count("rvsm_submap_repairs_total", "Times that damaged submaps were replaced.",
            figures.submap_repairs);
  if (const auto node = maps.cluster_figures()) AddNode(maps.CheckReady().ok(), *node, all);
  const prometheus::TextSerializer text;
  return text.Serialize(registry_->Collect()) + text.Serialize(now.Collect());
}

}  // namespace rvsm
