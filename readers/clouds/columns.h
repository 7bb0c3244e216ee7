// Finds the coordinates and the label among a cloud's fields.
#ifndef RVSM_READERS_CLOUDS_COLUMNS_H_
#define RVSM_READERS_CLOUDS_COLUMNS_H_

#include <string>
#include <vector>

#include "readers/clouds/cloud.h"

namespace rvsm {

// The numbers of x, y and z and then, if the options ask for one, of the label.
using Columns = std::vector<size_t>;

absl::StatusOr<Columns> FindColumns(const std::vector<std::string>& names,
                                    const CloudOptions& options);

bool NamesCoordinates(const std::vector<std::string>& names);
bool IsLabelName(const std::string& name);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_COLUMNS_H_
