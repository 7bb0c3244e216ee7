#include "cli/batches/recording_flags.h"
#include "cli/progress_bar.h"
#include "cli/queries/distance_flags.h"
#include "cli/queries/distance_writer.h"
#include "cli/queries/queried_map.h"
#include "core/spec/quoted.h"
#include "files/output_file.h"
#include "readers/recordings/survey.h"
#include "readers/text/line_reader.h"

namespace rvsm::cli {
namespace {

struct QueryFlags : QueriedMapFlags {
  std::vector<std::string> at;
  std::string points, out, field = "classes";
  bool json = false;
  DistanceFlags distance;
};

// Those of --at, or of a cloud file.
class QueryPoints {
 public:
  static absl::StatusOr<QueryPoints> Open(const QueryFlags& flags) {
    if (flags.at.empty() == flags.points.empty())
      return Invalid("give either --at X,Y,Z or --points FILE");
    QueryPoints points;
    for (const std::string& text : flags.at) {
      RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, ParseList("--at", text, 3, "X,Y,Z"));
      points.given_.emplace_back(numbers.data());
    }
    points.size_ = points.given_.size();
    if (flags.points.empty()) return points;
    CloudOptions options = CloudOptions::OnlyCoordinates();
    options.warn = WarnOnStandardError();
    RVSM_ASSIGN_OR_RETURN(points.cloud_, OpenCloud(flags.points, options));
    RVSM_ASSIGN_OR_RETURN(const CloudSurvey survey, Survey(*points.cloud_));
    points.size_ = survey.points;
    RVSM_ASSIGN_OR_RETURN(points.cloud_, OpenCloud(flags.points, options));
    return points;
  }

  size_t size() const { return size_; }

  // Empty at the end.
  absl::StatusOr<std::vector<Eigen::Vector3d>> Next(size_t most) {
    if (!cloud_) return std::exchange(given_, {});
    CloudPoints read;
    RVSM_RETURN_IF_ERROR(cloud_->Read(most, read));
    return std::move(read.points);
  }

 private:
  std::vector<Eigen::Vector3d> given_;
  std::unique_ptr<Cloud> cloud_;
  size_t size_ = 0;
};

absl::StatusOr<AnswerForm> FormOf(const QueryFlags& flags) {
  const std::string extension = ExtensionOf(flags.out);
  if (flags.out.empty() || extension == ".txt")
    return flags.json ? AnswerForm::kJson : AnswerForm::kTable;
  if (extension == ".json") return AnswerForm::kJson;
  if (flags.json) return Invalid("with --json, --out must end in .json or .txt");
  if (extension == ".csv") return AnswerForm::kCsv;
  if (extension == ".npy") return AnswerForm::kNpy;
  return Invalid("--out must end in .npy, .csv, .json or .txt, found ", Quoted(flags.out));
}

// The text before the rows, and what asks the map about some points and gives theirs.
struct Question {
  std::string head;
  std::function<absl::StatusOr<std::string>(std::span<const Eigen::Vector3d>, Freshness&)> rows;
};

absl::StatusOr<Question> QuestionOf(const QueryFlags& flags, const QueriedMap& map, AnswerForm form,
                                    size_t count) {
  const MapInfo& info = map.info();
  if (flags.field == "distance") {
    RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, flags.distance.Parse(info.spec));
    DistanceWriter writer(form, info.spec);
    return Question{writer.Head({count}),
                    [&, options, writer](
                        auto points, Freshness& freshness) mutable -> absl::StatusOr<std::string> {
                      RVSM_ASSIGN_OR_RETURN(
                          const Distances found, map.Ask([&](auto& source, auto&... name) {
                            return source.QueryDistances(name..., points, options);
                          }));
                      freshness = found.freshness;
                      return writer.Rows(points, found);
                    }};
  }
  RVSM_RETURN_IF_ERROR(flags.distance.CheckUnused("--field distance"));
  RVSM_ASSIGN_OR_RETURN(AnswerWriter writer, AnswerWriter::For(form, flags.field, info.spec));
  return Question{
      writer.Head(count),
      [&, writer](auto points, Freshness& freshness) mutable -> absl::StatusOr<std::string> {
        RVSM_ASSIGN_OR_RETURN(const Answers found, map.Query(points, writer.fields()));
        freshness = found.freshness;
        return writer.Rows(points, found);
      }};
}

absl::Status Query(const QueryFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const AnswerForm form, FormOf(flags));
  RVSM_ASSIGN_OR_RETURN(QueryPoints points, QueryPoints::Open(flags));
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  RVSM_ASSIGN_OR_RETURN(const Question question, QuestionOf(flags, map, form, points.size()));
  std::optional<OutputFile> file;
  if (!flags.out.empty()) file.emplace(flags.out);
  const auto write = [&file](const std::string& text) {
    if (file) return file->Write(text);
    const bool written =
        std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0;
    return written ? absl::OkStatus() : absl::ErrnoToStatus(errno, "cannot write the answers");
  };

  std::string head = question.head;  // Not written until the server has taken the question.
  bool stale = false;
  for (size_t done = 0;;) {
    const ProgressBar bar;
    if (file) bar.Show("querying", done, points.size());
    RVSM_ASSIGN_OR_RETURN(const auto part,
                          points.Next(form == AnswerForm::kNpy ? 1 << 18 : 1 << 14));
    if (part.empty()) break;
    Freshness freshness;
    RVSM_ASSIGN_OR_RETURN(const std::string rows, question.rows(part, freshness));
    RVSM_RETURN_IF_ERROR(write(std::exchange(head, "")));
    RVSM_RETURN_IF_ERROR(write(rows));
    stale |= freshness.pending_tiles > 0;
    done += part.size();
  }
  RVSM_RETURN_IF_ERROR(write(head + AnswerTail(form, stale)));
  if (stale) NoteStillTraining();
  return file ? file->Commit() : absl::OkStatus();
}

}  // namespace

Command QueryCommand() {
  const auto flags = std::make_shared<QueryFlags>();
  return {"query", "Ask a map about some places",
          "rvsm query --map town --at 12,0,-1.7 --at 8,-6,0",
          flags->With(flags->distance.With({
              {"--at", &flags->at, "X,Y,Z", "A place in the map frame; may be repeated"},
              {"--points", &flags->points, "FILE", "A cloud of places: PLY, PCD, CSV, XYZ or .npy"},
              {"--json", &flags->json, "", "JSON in place of a table"},
              {"--out", &flags->out, "FILE",
               "Write .npy, .csv, .json or .txt there instead of printing"},
              {"--field", &flags->field, "FIELD",
               "distance, last-seen, or for .npy: classes (N x classes, zeros where there is no "
               "model), "
               "occupancy (N, NaN where unknown) or uncertainty (N). A .npy of distance is N x 4: "
               "metres, then the gradient. One of last-seen is N int64 nanoseconds"},
          })),
          [flags] { return Query(*flags); }};
}

}  // namespace rvsm::cli
