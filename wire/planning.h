// The planner's queries, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_PLANNING_H_
#define RVSM_WIRE_PLANNING_H_

#include "rvsm/planning.h"
#include "rvsm/v1/planning.pb.h"

namespace rvsm {

Traversal FromProto(const v1::Traversal& traversal);
void ToProto(const Traversal& traversal, v1::Traversal& out);

PathCheck FromProto(const v1::CheckPathResponse& response);
void ToProto(const PathCheck& check, v1::CheckPathResponse& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_PLANNING_H_
