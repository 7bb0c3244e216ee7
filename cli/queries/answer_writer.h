// Writes a query's answers in one of the forms that `rvsm query` has.
#ifndef RVSM_CLI_QUERIES_ANSWER_WRITER_H_
#define RVSM_CLI_QUERIES_ANSWER_WRITER_H_

#include <Eigen/Core>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "rvsm/answers.h"
#include "rvsm/map_spec.h"

namespace rvsm::cli {

enum class AnswerForm { kTable, kJson, kCsv, kNpy };

std::string JsonAnswerHead(const MapSpec& spec);
std::string AnswerTail(AnswerForm form, bool stale);

// The output is Head, then Rows for each part of the points, then AnswerTail.
class AnswerWriter {
 public:
  // `field` chooses the array of a .npy. The other forms have all of them, and the times only
  // if it is "last-seen".
  static absl::StatusOr<AnswerWriter> For(AnswerForm form, const std::string& field, MapSpec spec);

  const Fields& fields() const { return fields_; }
  std::string Head(size_t points) const;
  std::string Rows(std::span<const Eigen::Vector3d> points, const Answers& answers);

 private:
  std::string TableRow(const Eigen::Vector3d& point, const Answers& answers, size_t i) const;
  std::string CsvRow(const Eigen::Vector3d& point, const Answers& answers, size_t i) const;
  int NameWidth() const;

  AnswerForm form_ = AnswerForm::kTable;
  MapSpec spec_;
  Fields fields_;
  std::vector<float> Answers::*array_ = nullptr;
  bool started_ = false;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_ANSWER_WRITER_H_
