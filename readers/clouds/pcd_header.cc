#include "readers/clouds/pcd_header.h"

#include "absl/strings/numbers.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/poses/trajectory.h"
#include "readers/text/csv_row.h"

namespace rvsm {
namespace {

class PcdHeaderParser {
 public:
  using Words = std::span<const std::string>;

  absl::Status Add(const std::string& key, Words values) {
    if (key == "fields" || key == "columns") {
      names_.assign(values.begin(), values.end());
    } else if (key == "type") {
      types_.assign(values.begin(), values.end());
    } else if (key == "size" || key == "count") {
      return ParseSizes(values, key == "size" ? sizes_ : counts_);
    } else if (key == "width" || key == "height" || key == "points") {
      uint64_t number = 0;
      if (values.size() != 1 || !absl::SimpleAtoi(values[0], &number))
        return Invalid("expected one whole number");
      (key == "width" ? width_ : (key == "height" ? height_ : points_)) = number;
    } else if (key == "viewpoint") {
      RVSM_ASSIGN_OR_RETURN(header_.viewpoint, ParseViewpoint(values));
    } else if (key != "version" && !key.starts_with('#')) {
      return Invalid("expected a PCD header line, such as FIELDS or DATA, found ", Quoted(key));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<PcdHeader> Finish(Words values) {
    const std::string data = values.empty() ? "" : LowerCase(values[0]);
    if (data != "ascii" && data != "binary" && data != "binary_compressed")
      return Invalid("DATA is ", Quoted(data), "; expected ascii, binary or binary_compressed");
    if (data != "ascii")
      header_.data = data == "binary" ? PcdHeader::Data::kBinary : PcdHeader::Data::kCompressed;
    if (counts_.empty()) counts_.assign(names_.size(), 1);
    if (names_.empty() || sizes_.size() != names_.size() || types_.size() != names_.size() ||
        counts_.size() != names_.size())
      return Invalid("the header has ", names_.size(), " FIELDS but ", sizes_.size(), " SIZE, ",
                     types_.size(), " TYPE and ", counts_.size(), " COUNT");
    for (size_t i = 0; i < names_.size(); ++i) {
      const char kind = types_[i].size() == 1 ? absl::ascii_tolower(types_[i][0]) : '?';
      header_.fields.push_back({names_[i], header_.record_bytes, kind, sizes_[i], counts_[i]});
      header_.record_bytes += sizes_[i] * counts_[i];
    }
    if (!width_ && !points_) return Invalid("the header has neither POINTS nor WIDTH");
    if (__builtin_mul_overflow(width_.value_or(0), height_.value_or(1), &header_.points))
      return Invalid("WIDTH x HEIGHT is more than any file holds");
    if (width_ && points_ && *points_ != header_.points)
      return Invalid("the header says ", *points_, " POINTS but WIDTH x HEIGHT is ",
                     header_.points);
    header_.points = points_.value_or(header_.points);
    return header_;
  }

 private:
  static absl::Status ParseSizes(Words values, std::vector<uint64_t>& out) {
    out.clear();
    for (const std::string& word : values) {
      if (!absl::SimpleAtoi(word, &out.emplace_back()) || out.back() > 1'000'000)
        return Invalid("expected whole numbers up to 1000000, found ", Quoted(word));
    }
    return absl::OkStatus();
  }

  static absl::StatusOr<Eigen::Isometry3d> ParseViewpoint(Words values) {
    std::vector<double> v;
    for (const std::string& word : values) v.push_back(ParseDecimal(word).value_or(NAN));
    if (v.size() != 7) return Invalid("VIEWPOINT needs 7 numbers: x y z qw qx qy qz");
    // Some writers leave the orientation as zeros.
    if (Eigen::Vector4d(&v[3]).isZero(0)) v[3] = 1;
    RVSM_ASSIGN_OR_RETURN(const TimedPose pose,
                          MakeTimedPose(0, {v[0], v[1], v[2]}, {v[3], v[4], v[5], v[6]}));
    return pose.isometry();
  }

  PcdHeader header_;
  std::vector<std::string> names_, types_;
  std::vector<uint64_t> sizes_, counts_;
  std::optional<uint64_t> width_, height_, points_;
};

}  // namespace

absl::StatusOr<PcdHeader> ReadPcdHeader(LineReader& lines) {
  for (PcdHeaderParser parser;;) {
    RVSM_ASSIGN_OR_RETURN(const bool more, lines.NextFilled());
    if (!more) return Invalid("the header has no DATA line");
    const std::vector<std::string> words = SplitRow(lines.line(), ' ');
    const std::string key = LowerCase(words[0]);
    if (key == "data") return parser.Finish(std::span(words).subspan(1));
    RVSM_RETURN_IF_ERROR(parser.Add(key, std::span(words).subspan(1)));
  }
}

}  // namespace rvsm
