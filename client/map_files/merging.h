// The steps of merging a map file, which are the same for a server's map and for a Mapper.
#ifndef RVSM_CLIENT_MAP_FILES_MERGING_H_
#define RVSM_CLIENT_MAP_FILES_MERGING_H_

#include "client/map_files/file_to_merge.h"
#include "rvsm/ingest_stream.h"
#include "rvsm/map_file.h"
#include "rvsm/revisions.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

// The map that takes the file. Its methods are those of Client.
class MergeTarget {
 public:
  virtual ~MergeTarget() = default;

  virtual absl::StatusOr<MapSpec> Spec() = 0;  // NOT_FOUND if it does not exist.
  virtual absl::StatusOr<MapSpec> Create(MapSpec spec) = 0;
  virtual absl::Status AddClass(const SemanticClass& added) = 0;
  virtual absl::StatusOr<std::vector<Zone>> ListZones() = 0;
  virtual absl::Status SetCalibration(const Calibration& calibration) = 0;
  virtual absl::Status SetZone(const Zone& zone) = 0;
  virtual absl::StatusOr<Alignment> Align(const AlignQuery& query) = 0;
  virtual absl::StatusOr<std::vector<BatchInfo>> ListBatches(const std::string& source) = 0;
  virtual absl::Status Send(v1::Batch batch) = 0;
  virtual absl::StatusOr<Ack> Finish() = 0;
};

absl::StatusOr<MergeReport> MergeInto(MergeTarget& target, const std::filesystem::path& path,
                                      const MergeOptions& options, const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_CLIENT_MAP_FILES_MERGING_H_
