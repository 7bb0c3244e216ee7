// Turns a part of a map file into the evidence that it adds to each tile of a map.
#ifndef RVSM_CORE_MERGE_PART_BINNING_H_
#define RVSM_CORE_MERGE_PART_BINNING_H_

#include "core/binning/binning.h"

namespace rvsm {

// For each of a file's classes, the map's of that name, or kNoClass.
using ClassIndices = std::array<uint8_t, 256>;
ClassIndices MatchByName(const MapSpec& spec, std::span<const std::string> names);

// Whether a file with voxels of this size can be merged into the map.
absl::Status CheckVoxelsSuit(const MapSpec& spec, double file_voxel_size_m);

// As BinBatch and SurveyBatch, for a valid batch with a part. Classes are matched by name.
absl::StatusOr<BatchEvidence> BinPart(const MapSpec& spec, const Batch& batch,
                                      const ColumnFilter& wanted);
absl::StatusOr<BatchSurvey> SurveyPart(const MapSpec& spec, const Batch& batch);

}  // namespace rvsm

#endif  // RVSM_CORE_MERGE_PART_BINNING_H_
