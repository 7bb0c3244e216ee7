// Map definitions and sizes, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_MAPS_H_
#define RVSM_WIRE_MAPS_H_

#include "absl/status/statusor.h"
#include "rvsm/map_info.h"
#include "rvsm/v1/maps.pb.h"

namespace rvsm {

SemanticClass FromProto(const v1::SemanticClass& entry);
void ToProto(const SemanticClass& entry, v1::SemanticClass& out);

// Of a map that exists: one without a voxel size was created in store format 1.
Calibration FromProto(const v1::Calibration& calibration);
void ToProto(const Calibration& calibration, v1::Calibration& out);

MapSpec FromProto(const v1::MapSpec& spec);
// Of a map to create: one without a voxel size takes the default.
absl::StatusOr<MapSpec> FromProto(const v1::CreateMapRequest& request);
void ToProto(const MapSpec& spec, v1::MapSpec& out);

PointCounts FromProto(const v1::PointCounts& counts);
void ToProto(const PointCounts& counts, v1::PointCounts& out);

MapInfo FromProto(const v1::MapInfo& info);
void ToProto(const MapInfo& info, v1::MapInfo& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_MAPS_H_
