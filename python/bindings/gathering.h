// Gathers the answers of a streamed query in memory.
#ifndef RVSM_PYTHON_BINDINGS_GATHERING_H_
#define RVSM_PYTHON_BINDINGS_GATHERING_H_

#include "core/status_macros.h"
#include "rvsm/answers.h"

namespace rvsm::python {

inline constexpr size_t kMostGatheredBytes = size_t{2} << 30;

// `Place` says which entry an answer is for.
template <typename Place>
struct Gathered {
  // `expected` is the number of entries that will come in all, if that is known.
  absl::Status Append(const std::vector<Place>& more, const Answers& from, uint64_t expected = 0) {
    size_t bytes = 0;
    const auto append = [&bytes](auto& all, const auto& part) {
      all.insert(all.end(), part.begin(), part.end());
      bytes += std::as_bytes(std::span(all)).size();
    };
    append(places, more);
    append(answers.best_class, from.best_class), append(answers.confidence, from.confidence);
    append(answers.probabilities, from.probabilities);
    append(answers.uncertainty, from.uncertainty), append(answers.occupancy, from.occupancy);
    append(answers.occupancy_probability, from.occupancy_probability);
    append(answers.last_seen_ns, from.last_seen_ns);
    answers.freshness = from.freshness;
    if (!places.empty()) bytes = std::max(bytes, bytes / places.size() * expected);
    if (bytes <= kMostGatheredBytes) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        "the answer would take more than 2 GiB; ask for a smaller box, a coarser resolution or "
        "less detail");
  }

  std::vector<Place> places;
  Answers answers;
};

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_GATHERING_H_
