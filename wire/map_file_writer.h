// Writes any map as a map file, from start to end.
#ifndef RVSM_WIRE_MAP_FILE_WRITER_H_
#define RVSM_WIRE_MAP_FILE_WRITER_H_

#include <optional>

#include "core/query/map_reader.h"
#include "rvsm/map_info.h"

namespace rvsm {

using ByteSink = std::function<absl::Status(std::string_view)>;

// With a box, it takes all that is over or under that. The sink gets pieces of at most 1 MiB.
absl::Status WriteMapFile(const MapInfo& info, MapReader& map,
                          const std::optional<Eigen::AlignedBox3d>& box, bool queries_only,
                          const ByteSink& sink);

}  // namespace rvsm

#endif  // RVSM_WIRE_MAP_FILE_WRITER_H_
