#include "server/metrics/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "server/log/maps.h"
#include "server/process/machine.h"

namespace rvsm {
namespace {

using prometheus::BuildCounter;
using prometheus::BuildGauge;
using prometheus::BuildHistogram;

prometheus::Histogram::BucketBoundaries Buckets() {
  return {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025,
          0.05,   0.1,     0.25,   0.5,   1,      2.5,   10};
}

void SetGauge(prometheus::Registry& registry, const char* name, const char* help, uint64_t value) {
  BuildGauge().Name(name).Help(help).Register(registry).Add({}).Set(static_cast<double>(value));
}

void AddMap(const Map& map, const MapInfo& info, prometheus::Registry& registry) {
  // Counters never fall, so these include what was retracted.
  MutexLock lock(map.totals_mutex);
  const store::IngestTotals& totals = map.ingest_totals;
  const auto count = [&](const char* name, const char* help, uint64_t value,
                         const char* reason = nullptr) {
    prometheus::Labels labels = {{"map", info.spec.name}};
    if (reason != nullptr) labels["reason"] = reason;
    BuildCounter().Name(name).Help(help).Register(registry).Add(labels).Increment(
        static_cast<double>(value));
  };
  const auto gauge = [&](const char* name, const char* help, auto value) {
    BuildGauge()
        .Name(name)
        .Help(help)
        .Register(registry)
        .Add({{"map", info.spec.name}})
        .Set(static_cast<double>(value));
  };
  const char* unlabelled = "Accepted points that teach no class.";
  const char* dropped = "Points left out of the map.";
  count("rvsm_batches_total", "Batches accepted.", totals.batches());
  count("rvsm_retracted_batches_total", "Accepted batches that were retracted.",
        totals.retracted_batches());
  count("rvsm_points_total", "Points accepted.", totals.points().accepted());
  count("rvsm_unlabelled_points_total", unlabelled, totals.points().ignored_label(),
        "ignored_label");
  count("rvsm_unlabelled_points_total", unlabelled, totals.points().undeclared_label(),
        "undeclared_label");
  count("rvsm_dropped_points_total", dropped, totals.points().non_finite(), "non_finite");
  count("rvsm_dropped_points_total", dropped, totals.points().out_of_range(), "out_of_range");
  gauge("rvsm_tiles", "Tiles that have a submap.", info.tiles);
  gauge("rvsm_pending_tiles", "Tiles waiting to be trained or rebuilt.", info.pending_tiles);
  gauge("rvsm_staleness_seconds", "How long the oldest pending tile has waited.", info.staleness_s);
  gauge("rvsm_relevance_vectors", "Relevance vectors in all submaps.", info.relevance_vectors);
  gauge("rvsm_model_bytes", "Size of all submaps as stored.", info.model_bytes);
}

void AddNode(bool ready, const Maps::ClusterFigures& figures, prometheus::Registry& registry) {
  SetGauge(registry, "rvsm_node_ready", "Whether this node is up with the cluster's log.",
           ready ? 1 : 0);
  SetGauge(registry, "rvsm_log_lag_entries", "Entries that this node has yet to apply.",
           figures.lag_entries);
  auto& replicas = BuildGauge()
                       .Name("rvsm_shard_replicas")
                       .Help("Nodes that answer for the shard.")
                       .Register(registry);
  for (size_t shard = 0; shard < figures.replicas.size(); ++shard)
    replicas.Add({{"shard", std::to_string(shard)}}).Set(figures.replicas[shard]);
}

}  // namespace

Metrics::Metrics()
    : registry_(std::make_unique<prometheus::Registry>()),
      latency_(BuildHistogram()
                   .Name("rvsm_request_seconds")
                   .Help("Time to serve a request.")
                   .Register(*registry_)),
      errors_(BuildCounter()
                  .Name("rvsm_request_errors_total")
                  .Help("Requests that failed or were refused.")
                  .Register(*registry_)),
      training_(BuildHistogram()
                    .Name("rvsm_training_seconds")
                    .Help("Time to train a tile.")
                    .Register(*registry_)
                    .Add({}, Buckets())),
      duplicates_(BuildCounter()
                      .Name("rvsm_duplicate_batches_total")
                      .Help("Batches received again.")
                      .Register(*registry_)
                      .Add({})) {}

Metrics::~Metrics() = default;

void Metrics::NoteResources(int trainers, size_t memory_bytes) {
  SetGauge(*registry_, "rvsm_trainers", "Training threads.", trainers);
  SetGauge(*registry_, "rvsm_memory_setting_bytes", "The memory to stay within.", memory_bytes);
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

std::string Metrics::Render(Maps& maps) const {
  Engine& engine = maps.engine();
  prometheus::Registry now;
  for (const std::shared_ptr<Map>& map : engine.catalog().List())
    AddMap(*map, engine.Describe(*map), now);
  const auto gauge = [&now](const char* name, const char* help, uint64_t value) {
    SetGauge(now, name, help, value);
  };
  const Engine::Figures figures = engine.figures();
  gauge("rvsm_store_bytes", "Size of the data folder.", figures.store_bytes);
  gauge("rvsm_disk_free_bytes", "Room on the data folder's disk.", figures.disk_free_bytes);
  gauge("rvsm_disk_size_bytes", "Size of that disk.", figures.disk_bytes);
  gauge("process_resident_memory_bytes", "Memory in use.", ResidentBytes());
  BuildCounter()
      .Name("process_cpu_seconds_total")
      .Help("CPU time used.")
      .Register(now)
      .Add({})
      .Increment(ProcessCpuSeconds());
  gauge("rvsm_log_bytes", "Size of the batches that can still be revised.",
        maps.log().bytes());
  if (const auto node = maps.cluster_figures()) AddNode(maps.CheckReady().ok(), *node, now);
  gauge("rvsm_retraining", "Whether submaps of another model version are being trained again.", figures.retraining ? 1 : 0);
  gauge("rvsm_waiting_batches", "Batches waiting for their turn.", maps.ingester().waiting());
  BuildCounter()
      .Name("rvsm_submap_repairs_total")
      .Help("Times that damaged submaps were replaced.")
      .Register(now)
      .Add({})
      .Increment(static_cast<double>(figures.submap_repairs));
  const prometheus::TextSerializer text;
  return text.Serialize(registry_->Collect()) + text.Serialize(now.Collect());
}

}  // namespace rvsm
