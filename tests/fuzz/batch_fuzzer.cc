// Any bytes as a batch: decoded, binned, stored and trained on, as a server would.
#include <zstd.h>

#include "core/binning/binning.h"
#include "core/binning/merging.h"
#include "core/submap/submap_codec.h"
#include "core/training/submap_trainer.h"
#include "sim/scene.h"
#include "tests/support/must.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

// Mutations rarely leave a frame valid, so columns that are not one are compressed first.
void CompressColumns(v1::CompactPoints& points) {
  const std::string& columns = points.columns();
  if (columns.starts_with("\x28\xB5")) return;
  std::string frame(ZSTD_compressBound(columns.size()), '\0');
  frame.resize(ZSTD_compress(frame.data(), frame.size(), columns.data(), columns.size(), 1));
  points.set_columns(frame);
}

void FuzzBatch(v1::Batch& message) {
  static const MapSpec spec = sim::StreetSpec("map");
  static const LabelTable labels(spec);
  if (message.has_compact_points()) {
    CompressColumns(*message.mutable_compact_points());
    // Valid, and all alike, but slow.
    if (message.compact_points().non_finite() <= 2'000'000)
      message.mutable_compact_points()->set_non_finite(message.compact_points().non_finite() % 64);
  }
  BatchArrays arrays;
  const absl::StatusOr<Batch> batch = FromProto(message, arrays);
  if (!batch.ok()) return;
  const absl::StatusOr<BatchEvidence> evidence = BinBatch(spec, labels, *batch);
  const absl::StatusOr<BatchSurvey> survey = SurveyBatch(spec, labels, *batch);
  if (survey.status() != evidence.status()) std::abort();
  if (!evidence.ok()) return;
  if (evidence->counts.sent() != batch->size() || survey->outline.counts != evidence->counts)
    std::abort();
  Neighborhood neighborhood;
  for (const TileDelta& tile : evidence->tiles) {
    // A second, later copy makes the scan's rays test the marks of the first.
    SharedEvidence merged = MergeDelta(nullptr, tile, evidence->time_ns);
    if (evidence->time_ns < INT64_MAX) {
      TileDelta rays_only = tile;
      rays_only.marks.clear();
      merged = MergeDelta(merged, rays_only, evidence->time_ns + 1);
    }
    if (*Must(TileEvidence::Decode(merged->Encode())) != *merged) std::abort();
    if (tile.reach != 0) neighborhood[kNeighborhoodCenter] = *merged;
  }
  static SubmapTrainer trainer;
  if (const auto model = trainer.Train(neighborhood))
    Must(DecodeSubmap(EncodeSubmap(*model), spec.classes.size()));
  // The SDK's encoder sees the same points.
  if (v1::Batch compact; ToProto(*batch, compact, 0.01).ok()) {
    BatchArrays again;
    if (Must(FromProto(compact, again)).size() != batch->size()) std::abort();
  }
}

}  // namespace
}  // namespace rvsm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
#if GOOGLE_PROTOBUF_VERSION < 4022000
  const google::protobuf::LogSilencer silence;
#endif

  if (rvsm::v1::Batch message; message.ParseFromArray(data, static_cast<int>(size)))
    rvsm::FuzzBatch(message);
  return 0;
}
