#include "wire/answers.h"

#include <algorithm>

#include "core/spec/added_classes.h"
#include "wire/arrays.h"

namespace rvsm {

absl::StatusOr<Fields> FromProto(const v1::Fields& fields) {
  if (!v1::Detail_IsValid(fields.detail())) return Invalid("unknown detail ", fields.detail());
  const int detail =
      fields.detail() == v1::DETAIL_UNSPECIFIED ? v1::DETAIL_BEST_CLASS : fields.detail();
  return Fields{static_cast<Detail>(detail - v1::DETAIL_NONE), fields.occupancy(),
                fields.last_seen(), fields.uncalibrated()};
}

void ToProto(const Fields& fields, v1::Fields& out) {
  out.set_detail(static_cast<v1::Detail>(static_cast<int>(fields.detail) + v1::DETAIL_NONE));
  out.set_occupancy(fields.occupancy);
  out.set_last_seen(fields.last_seen);
  out.set_uncalibrated(fields.uncalibrated);
}

Freshness FromProto(const v1::Freshness& freshness) {
  return {freshness.pending_tiles(), freshness.staleness_s(), freshness.newest_time_ns()};
}

void ToProto(const Freshness& freshness, v1::Freshness& out) {
  out.set_pending_tiles(freshness.pending_tiles);
  out.set_staleness_s(freshness.staleness_s);
  out.set_newest_time_ns(freshness.newest_time_ns);
}

void AddFreshness(const v1::Freshness& added, Freshness& sum) {
  sum = {std::max<uint64_t>(sum.pending_tiles, added.pending_tiles()),
         std::max(sum.staleness_s, added.staleness_s()),
         std::max<int64_t>(sum.newest_time_ns, added.newest_time_ns())};
}

void ToProto(const Answers& answers, size_t count, v1::Answers& out) {
  out.set_count(static_cast<uint32_t>(count));
  out.set_best_class(Pack(answers.best_class));
  out.set_confidence(Pack(answers.confidence));
  out.set_probabilities(Pack(answers.probabilities));
  out.set_uncertainty(Pack(answers.uncertainty));
  out.set_occupancy(Pack(answers.occupancy));
  out.set_occupancy_probability(Pack(answers.occupancy_probability));
  out.set_last_seen_ns(Pack(answers.last_seen_ns));
  ToProto(answers.freshness, *out.mutable_freshness());
}

absl::Status AppendAnswers(const v1::Answers& answers, const Fields& fields, Answers& out) {
  const auto from = [&](Detail least) -> size_t {
    return fields.detail >= least ? answers.count() : 0;
  };
  const size_t rows = from(Detail::kProbabilities);
  const size_t classes = rows == 0 ? 0 : answers.probabilities().size() / sizeof(float) / rows;
  const size_t states = fields.occupancy ? answers.count() : 0;
  if (rows > 0 && out.probabilities.size() != classes * out.best_class.size())
    return ClassAddedMeanwhile();
  const size_t times = fields.last_seen ? answers.count() : 0;
  if (times > 0 && answers.last_seen_ns().empty())
    return absl::UnimplementedError("the server is too old to say when a place was last seen");
  RVSM_RETURN_IF_ERROR(AppendPacked(answers.last_seen_ns(), times, out.last_seen_ns));
  RVSM_RETURN_IF_ERROR(
      AppendPacked(answers.best_class(), from(Detail::kBestClass), out.best_class));
  RVSM_RETURN_IF_ERROR(
      AppendPacked(answers.confidence(), from(Detail::kBestClass), out.confidence));
  RVSM_RETURN_IF_ERROR(AppendPacked(answers.probabilities(), rows * classes, out.probabilities));
  RVSM_RETURN_IF_ERROR(
      AppendPacked(answers.uncertainty(), from(Detail::kUncertainty), out.uncertainty));
  RVSM_RETURN_IF_ERROR(AppendPacked(answers.occupancy(), states, out.occupancy));
  RVSM_RETURN_IF_ERROR(
      AppendPacked(answers.occupancy_probability(), states, out.occupancy_probability));
  AddFreshness(answers.freshness(), out.freshness);
  return absl::OkStatus();
}

}  // namespace rvsm
