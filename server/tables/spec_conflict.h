// Whether a request to create a map is met by the map that exists.
#ifndef RVSM_SERVER_TABLES_SPEC_CONFLICT_H_
#define RVSM_SERVER_TABLES_SPEC_CONFLICT_H_

#include <string>

#include "rvsm/map_spec.h"

namespace rvsm {

// What `existing` has that `wanted` rules out, for people, or empty if there is nothing.
std::string SpecConflict(const MapSpec& existing, const MapSpec& wanted);

// Without a voxel size or a body that its author did not choose: that of the preset with its
// classes. A program written before these settings gets them by being recompiled.
MapSpec WithoutPresetGeometry(MapSpec spec);

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_SPEC_CONFLICT_H_
