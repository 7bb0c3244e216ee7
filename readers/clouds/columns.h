// Finds the coordinates, the label and the other parts of a point among a cloud's fields.
#ifndef RVSM_READERS_CLOUDS_COLUMNS_H_
#define RVSM_READERS_CLOUDS_COLUMNS_H_

#include <string>
#include <vector>

#include "readers/clouds/cloud.h"

namespace rvsm {

inline constexpr size_t kNoColumn = SIZE_MAX;

// The number of each part's field, or kNoColumn. There is one for each coordinate.
using Columns = std::array<size_t, kPointParts>;
inline constexpr Columns kFirstThreeColumns = {0, 1, 2, kNoColumn, kNoColumn, kNoColumn};

absl::StatusOr<Columns> FindColumns(const std::vector<std::string>& names,
                                    const CloudOptions& options);

// Where `width` columns have no names. The first three are x, y and z, and a lone fourth the label.
absl::StatusOr<Columns> FindUnnamedColumns(size_t width, CloudOptions options);

bool NamesCoordinates(const std::vector<std::string>& names);
bool IsLabelName(const std::string& name);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_COLUMNS_H_
