// The server's Prometheus metrics. docs/operations.md lists them.
#ifndef RVSM_SERVER_METRICS_METRICS_H_
#define RVSM_SERVER_METRICS_METRICS_H_

#include <memory>
#include <string>

#include "absl/status/status.h"

namespace prometheus {
class Counter;
class Histogram;
class Registry;
template <typename T>
class Family;
}  // namespace prometheus

namespace rvsm {

class Maps;
class SourceOffsets;

// Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void NoteResources(int trainers, size_t memory_bytes);
  // One request: a call, or one message of a stream that takes many.
  void ObserveRequest(const char* method, double seconds, const absl::Status& status);
  void ObserveTraining(double seconds);
  void CountDuplicate();
  // A call that ended before a request of it was served.
  void CountRefusal(const char* method, const absl::Status& status);

  // In the text exposition format, with the figures of what this server holds of each map.
  std::string Render(Maps& maps, const SourceOffsets& offsets) const;

 private:
  std::unique_ptr<prometheus::Registry> registry_;
  // Registered once, since every request and every trained tile comes through here.
  prometheus::Family<prometheus::Histogram>& latency_;
  prometheus::Family<prometheus::Counter>& errors_;
  prometheus::Histogram& training_;
  prometheus::Counter& duplicates_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_METRICS_METRICS_H_
