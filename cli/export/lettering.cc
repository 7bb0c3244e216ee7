#include "cli/export/lettering.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#define STBTT_STATIC
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb/stb_truetype.h>

namespace rvsm {
// Generated: DejaVu Sans.
std::span<const std::pair<std::string_view, std::string_view>> FontFiles();
}  // namespace rvsm

namespace rvsm::cli {
namespace {

const stbtt_fontinfo* Font() {
  static const stbtt_fontinfo font = [] {
    stbtt_fontinfo info{};
    stbtt_InitFont(&info, reinterpret_cast<const unsigned char*>(FontFiles()[0].second.data()), 0);
    return info;
  }();
  return &font;
}

std::vector<int> GlyphsOf(const std::string& text) {
  std::vector<unsigned> codes;
  for (const char c : text) {
    const auto byte = static_cast<uint8_t>(c);
    const int ones = std::countl_one(byte);
    if (ones != 1 || codes.empty()) codes.push_back(0);
    codes.back() = (codes.back() << 6 | (byte & 0x7FU >> ones)) & 0x1FFFFF;
  }
  std::vector<int> glyphs;
  for (const unsigned code : codes)
    glyphs.push_back(stbtt_FindGlyphIndex(Font(), static_cast<int>(code)));
  return glyphs;
}

float ScaleFor(int height) { return stbtt_ScaleForPixelHeight(Font(), static_cast<float>(height)); }

float AdvanceOf(int glyph, int height) {
  int advance = 0;
  stbtt_GetGlyphHMetrics(Font(), glyph, &advance, nullptr);
  return ScaleFor(height) * static_cast<float>(advance);
}

}  // namespace

void DrawText(Image& image, int x, int y, const std::string& text, int height, Rgb color) {
  float pen = 0;
  for (const int glyph : GlyphsOf(text)) {
    int width = 0, rows = 0, left = 0, top = 0;
    unsigned char* ink =
        stbtt_GetGlyphBitmapSubpixel(Font(), ScaleFor(height), ScaleFor(height),
                                     pen - std::floor(pen), 0, glyph, &width, &rows, &left, &top);
    for (int i = 0; ink != nullptr && i < width * rows; ++i)
      FillBox(image, x + static_cast<int>(pen) + left + i % width, y - top - 1 - i / width, 1, 1,
              color, ink[i] / 255.0);
    stbtt_FreeBitmap(ink, nullptr);
    pen += AdvanceOf(glyph, height);
  }
}

int TextWidth(const std::string& text, int height) {
  float width = 0;
  for (const int glyph : GlyphsOf(text)) width += AdvanceOf(glyph, height);
  return static_cast<int>(std::ceil(width));
}

bool CanDraw(const std::string& text) { return std::ranges::count(GlyphsOf(text), 0) == 0; }

void FillBox(Image& image, int x, int y, int width, int height, Rgb color, double opacity) {
  for (int row = std::max(y, 0); row < std::min(y + height, static_cast<int>(image.height));
       ++row) {
    for (int column = std::max(x, 0); column < std::min(x + width, static_cast<int>(image.width));
         ++column)
      image.At(column, row) = Mix(image.At(column, row), color, opacity);
  }
}

}  // namespace rvsm::cli
