// Writes distances in one of the forms that `rvsm query` has.
#ifndef RVSM_CLI_QUERIES_DISTANCE_WRITER_H_
#define RVSM_CLI_QUERIES_DISTANCE_WRITER_H_

#include "cli/queries/answer_writer.h"
#include "rvsm/distance.h"

namespace rvsm::cli {

// The output is Head, then Rows for each part of the points, then AnswerTail.
class DistanceWriter {
 public:
  DistanceWriter(AnswerForm form, MapSpec spec) : form_(form), spec_(std::move(spec)) {}

  // `shape` is that of the points. A .npy has four numbers for each.
  std::string Head(std::vector<size_t> shape) const;
  // The points' entries begin at `first`.
  std::string Rows(std::span<const Eigen::Vector3d> points, const Distances& distances,
                   size_t first = 0);

 private:
  std::string Row(const Eigen::Vector3d& point, const Distances& distances, size_t i);

  AnswerForm form_;
  MapSpec spec_;
  bool started_ = false;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_DISTANCE_WRITER_H_
