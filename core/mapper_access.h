// The way into a Mapper for what reads and writes map files.
#ifndef RVSM_CORE_MAPPER_ACCESS_H_
#define RVSM_CORE_MAPPER_ACCESS_H_

#include "absl/functional/function_ref.h"
#include "core/query/map_reader.h"
#include "core/saved/saved_tiles.h"
#include "rvsm/mapper.h"
#include "rvsm/revisions.h"

namespace rvsm {

struct MapperAccess {
  // The spec must be valid.
  static Mapper StartFrom(SavedTiles saved, const MapperOptions& options);
  // No batch is added while `work` runs.
  static absl::Status Read(const Mapper& mapper, const CancelCheck& check,
                           absl::FunctionRef<absl::Status(MapReader&)> work);
  // The parts of map files that it has had from that source.
  static std::vector<BatchInfo> PartsOf(const Mapper& mapper, const std::string& source);
  // Only for the work of Read.
  static MapInfo DescribeWhileReading(const Mapper& mapper);
};

}  // namespace rvsm

#endif  // RVSM_CORE_MAPPER_ACCESS_H_
