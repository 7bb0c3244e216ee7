// Lets the votes of a later visit prevail over those of earlier ones, however many those are.
// docs/method.md gives the rule. It depends on the sums alone, and so not on the order of arrival.
#ifndef RVSM_CORE_EVIDENCE_AGEING_H_
#define RVSM_CORE_EVIDENCE_AGEING_H_

#include <vector>

#include "core/evidence/cells.h"

namespace rvsm {

// Removes what can never count again, whatever is merged later. Both are ordered as in Cells.
void ForgetOutvoted(std::vector<CellRecord>& sums, std::vector<PeriodScans>& scans);

// One record for each key, with the weight that it has now. Empty if that is the sums themselves.
std::vector<CellRecord> Aged(const std::vector<CellRecord>& sums,
                             const std::vector<PeriodScans>& scans);

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_AGEING_H_
