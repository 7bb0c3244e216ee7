// A reliability diagram beside a confusion matrix.
#ifndef RVSM_CLI_SCORING_SCORE_PICTURE_H_
#define RVSM_CLI_SCORING_SCORE_PICTURE_H_

#include "core/query/scorer.h"
#include "files/image.h"
#include "rvsm/map_spec.h"

namespace rvsm::cli {

Image DrawScore(const MapSpec& spec, const Score& score);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SCORING_SCORE_PICTURE_H_
