#include "cli/scoring/score_picture.h"

#include "absl/strings/str_format.h"
#include "cli/export/figure.h"
#include "cli/export/lettering.h"

namespace rvsm::cli {
namespace {

constexpr Rgb kScoreInk = {30, 30, 30}, kScoreRule = {215, 215, 215}, kScoreBlue = {25, 90, 170},
              kScoreRed = {215, 60, 40}, kScorePaper = {255, 255, 255};
constexpr int kScoreText = 15, kScoreTitle = 20, kScoreMargin = 70, kDiagramSide = 480,
              kShareHeight = 90;

void DrawCentred(Image& image, int x, int y, const std::string& text, Rgb color = kScoreInk) {
  DrawText(image, x - TextWidth(text, kScoreText) / 2, y, text, kScoreText, color);
}

void DrawEndingAt(Image& image, int x, int y, const std::string& text) {
  DrawText(image, x - TextWidth(text, kScoreText), y, text, kScoreText, kScoreInk);
}

void DrawReliability(Image& image, const Score& score, int top) {
  const int left = kScoreMargin, bottom = top - kDiagramSide, foot = bottom - 85 - kShareHeight;
  const auto pixels = [](double share, int side = kDiagramSide) {
    return static_cast<int>(std::lround(share * side));
  };
  DrawText(image, left, top + 40,
           absl::StrFormat("Reliability: calibration error %.1f%%", 100 * score.calibration_error),
           kScoreTitle, kScoreInk);
  DrawText(image, left, top + 14, "Blue is the share that is right, and red the confidence",
           kScoreText, kScoreInk);
  for (int percent = 0; percent <= 100; percent += 20) {
    const int at = pixels(percent / 100.0);
    FillBox(image, left, bottom + at, kDiagramSide, 1, kScoreRule);
    DrawEndingAt(image, left - 8, bottom + at - 5, absl::StrCat(percent, "%"));
    DrawCentred(image, left + at, bottom - 22, absl::StrCat(percent, "%"));
  }
  DrawCentred(image, left + kDiagramSide / 2, bottom - 45, "confidence in the best class");
  DrawText(image, left, foot - 22, "The share of the points that has each confidence", kScoreText,
           kScoreInk);
  FillBox(image, left, foot, kDiagramSide, 1, kScoreRule);
  const int width = kDiagramSide / static_cast<int>(score.reliability.size());
  int x = left;
  for (const ConfidenceBin& bin : score.reliability) {
    if (bin.points > 0) {
      const double share = static_cast<double>(bin.points) / static_cast<double>(score.mean.points);
      FillBox(image, x + 1, bottom, width - 2, pixels(bin.accuracy), kScoreBlue);
      FillBox(image, x, bottom + pixels(bin.confidence) - 1, width, 3, kScoreRed);
      FillBox(image, x + 1, foot, width - 2, pixels(share, kShareHeight), {130, 130, 130});
      if (share >= 0.005)
        DrawCentred(image, x + width / 2, foot + pixels(share, kShareHeight) + 4,
                    absl::StrFormat("%.0f", 100 * share));
    }
    x += width;
  }
}

// Those that the truth or the map has, and at most the 40 largest.
std::vector<size_t> ClassesToShow(const Score& score) {
  std::vector<uint64_t> points(score.classes.size());
  std::vector<size_t> shown;
  for (size_t k = 0; k < points.size(); ++k) {
    for (const ClassScore& other : score.classes) points[k] += other.taken_for[k];
    points[k] += score.classes[k].points;
    if (points[k] > 0) shown.push_back(k);
  }
  std::ranges::stable_sort(shown, std::greater(), [&points](size_t k) { return points[k]; });
  shown.resize(std::min<size_t>(shown.size(), 40));
  std::ranges::sort(shown);
  return shown;
}

}  // namespace

Image DrawScore(const MapSpec& spec, const Score& score) {
  constexpr int kSquare = 34;
  const std::vector<size_t> shown = ClassesToShow(score);
  const auto name = [&spec](size_t k) { return absl::StrCat(LegendName(spec, k), "  ", k); };
  int names_width = 0;
  for (const size_t k : shown) names_width = std::max(names_width, TextWidth(name(k), kScoreText));
  const int side = kSquare * static_cast<int>(shown.size()),
            left = 2 * kScoreMargin + kDiagramSide + names_width,
            top = std::max(side, kDiagramSide + kShareHeight + 65) + kScoreMargin;
  Image image(left + std::max(side, 460) + 30, top + 80, kScorePaper);
  DrawReliability(image, score, top);
  DrawText(image, left, top + 40,
           absl::StrFormat("Confusion: mean IoU %.1f%%", 100 * score.mean.iou), kScoreTitle,
           kScoreInk);
  DrawText(image, left, top + 14, "Each row is a true class, in percent of its points", kScoreText,
           kScoreInk);
  DrawCentred(image, left + side / 2, top - side - 45, "the map's class");
  int y = top;
  for (const size_t truth : shown) {
    const ClassScore& row = score.classes[truth];
    DrawCentred(image, left + top - y + kSquare / 2, top - side - 22, absl::StrCat(truth));
    y -= kSquare;
    DrawEndingAt(image, left - 8, y + 12, name(truth));
    int x = left;
    for (const size_t said : shown) {
      const double share = static_cast<double>(row.taken_for[said]) /
                           static_cast<double>(std::max<uint64_t>(row.points, 1));
      FillBox(image, x, y, kSquare - 1, kSquare - 1,
              Mix({244, 244, 244}, truth == said ? kScoreBlue : kScoreRed, share));
      if (share >= 0.005)
        DrawCentred(image, x + kSquare / 2, y + 12, absl::StrFormat("%.0f", 100 * share),
                    share > 0.55 ? kScorePaper : kScoreInk);
      x += kSquare;
    }
  }
  return image;
}

}  // namespace rvsm::cli
