#include "absl/time/clock.h"
#include "client/map_files/merging.h"
#include "core/mapper_access.h"
#include "rvsm/client.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

class MapperTarget final : public MergeTarget {
 public:
  MapperTarget(Mapper& mapper, const CancelCheck& check) : mapper_(mapper), check_(check) {}

  absl::StatusOr<MapSpec> Spec() override { return mapper_.Describe().spec; }
  absl::StatusOr<MapSpec> Create(MapSpec /*spec*/) override { return Spec(); }
  absl::Status AddClass(const SemanticClass& added) override { return mapper_.AddClass(added); }
  absl::StatusOr<std::vector<Zone>> ListZones() override { return mapper_.ListZones(); }
  absl::Status SetCalibration(const Calibration& calibration) override {
    return mapper_.SetCalibration(calibration);
  }
  absl::Status SetZone(const Zone& zone) override { return mapper_.SetZone(zone); }
  absl::StatusOr<Alignment> Align(const AlignQuery& query) override {
    return mapper_.Align(query, check_);
  }
  absl::StatusOr<std::vector<BatchInfo>> ListBatches(const std::string& source) override {
    return MapperAccess::PartsOf(mapper_, source);
  }
  absl::Status Send(v1::Batch message) override {
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message, arrays));
    RVSM_ASSIGN_OR_RETURN(const BatchOutcome outcome, mapper_.Add(batch, check_));
    if (!outcome.duplicate) ++ack_.batches, ack_.points += outcome.points;
    return absl::OkStatus();
  }
  absl::StatusOr<Ack> Finish() override { return ack_; }

 private:
  Mapper& mapper_;
  const CancelCheck& check_;
  Ack ack_;
};

}  // namespace

// All its calls share one timeout.
class Client::MapToMergeInto final : public MergeTarget {
 public:
  MapToMergeInto(const Client& client, const std::string& map, const CallOptions& options)
      : client_(client), map_(map), stop_(options.stop), deadline_(absl::Now() + options.timeout) {}

  absl::StatusOr<MapSpec> Spec() override { return SpecOf(client_.DescribeMap(map_, Rest())); }
  absl::StatusOr<MapSpec> Create(MapSpec spec) override {
    spec.name = map_;
    return SpecOf(client_.CreateMap(spec, Rest()));
  }
  absl::Status AddClass(const SemanticClass& added) override {
    return client_.AddClass(map_, added, Rest()).status();
  }
  absl::StatusOr<std::vector<Zone>> ListZones() override { return client_.ListZones(map_, Rest()); }
  absl::Status SetCalibration(const Calibration& calibration) override {
    return client_.SetCalibration(map_, calibration, Rest());
  }
  absl::Status SetZone(const Zone& zone) override { return client_.SetZone(map_, zone, Rest()); }
  absl::StatusOr<Alignment> Align(const AlignQuery& query) override {
    return client_.Align(map_, query, Rest());
  }
  absl::StatusOr<std::vector<BatchInfo>> ListBatches(const std::string& source) override {
    return client_.ListBatches(map_, source, {}, Rest());
  }
  absl::Status Send(v1::Batch batch) override {
    if (!stream_) stream_ = client_.OpenIngest(map_, Rest());
    return stream_->SendMessage(std::move(batch));
  }
  absl::StatusOr<Ack> Finish() override { return stream_ ? stream_->Finish() : Ack(); }

 private:
  static absl::StatusOr<MapSpec> SpecOf(const absl::StatusOr<MapInfo>& info) {
    RVSM_RETURN_IF_ERROR(info.status());
    return info->spec;
  }
  CallOptions Rest() const { return {deadline_ - absl::Now(), stop_}; }

  const Client& client_;
  const std::string& map_;
  const std::stop_token stop_;
  const absl::Time deadline_;
  std::optional<IngestStream> stream_;
};

absl::StatusOr<MergeReport> MergeMapFile(Mapper& mapper, const std::filesystem::path& file,
                                         const MergeOptions& options,
                                         const Mapper::CancelCheck& check) {
  MapperTarget target(mapper, check);
  return MergeInto(target, file, options, check);
}

absl::StatusOr<MergeReport> Client::MergeMapFile(const std::string& map,
                                                 const std::filesystem::path& file,
                                                 const MergeOptions& merge,
                                                 const CallOptions& options) const {
  MapToMergeInto target(*this, map, options);
  return MergeInto(target, file, merge, [&options] {
    return options.stop.stop_requested() ? absl::CancelledError("the call was cancelled")
                                         : absl::OkStatus();
  });
}

}  // namespace rvsm
