// Point and grid answers, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_ANSWERS_H_
#define RVSM_WIRE_ANSWERS_H_

#include "absl/status/statusor.h"
#include "rvsm/answers.h"
#include "rvsm/v1/query.pb.h"

namespace rvsm {

absl::StatusOr<Fields> FromProto(const v1::Fields& fields);
void ToProto(const Fields& fields, v1::Fields& out);

Freshness FromProto(const v1::Freshness& freshness);
void ToProto(const Freshness& freshness, v1::Freshness& out);
// Makes the sum the worst of the two.
void AddFreshness(const v1::Freshness& added, Freshness& sum);

void ToProto(const Answers& answers, size_t count, v1::Answers& out);

// Adds a reply to those before it. The freshness becomes the worst of theirs.
absl::Status AppendAnswers(const v1::Answers& answers, const Fields& fields, Answers& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_ANSWERS_H_
