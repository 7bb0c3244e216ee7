#include "cli/export/lettering.h"

#include <ft2build.h>
#include FT_FREETYPE_H

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <vector>

namespace rvsm {
// Generated: DejaVu Sans.
std::span<const std::pair<std::string_view, std::string_view>> FontFiles();
}  // namespace rvsm

namespace rvsm::cli {
namespace {

// The built-in font, `height` pixels from its ascenders to its descenders. If FreeType cannot open
// it, for want of memory, it has no glyphs. Not thread-safe.
class Font {
 public:
  explicit Font(int height) {
    const std::string_view file = FontFiles()[0].second;
    FT_Size_RequestRec size = {.type = FT_SIZE_REQUEST_TYPE_REAL_DIM, .height = 64L * height};
    if (FT_Init_FreeType(&library_) == 0 &&
        FT_New_Memory_Face(library_, reinterpret_cast<const FT_Byte*>(file.data()),
                           static_cast<FT_Long>(file.size()), 0, &face_) == 0)
      FT_Request_Size(face_, &size);
  }
  Font(const Font&) = delete;
  Font& operator=(const Font&) = delete;
  ~Font() { FT_Done_FreeType(library_); }

  bool Has(unsigned code) const { return FT_Get_Char_Index(face_, code) != 0; }

  // The letter, moved right by a part of a pixel. It lasts until the next call, and may be null.
  const FT_GlyphSlotRec* Render(unsigned code, double shift) {
    FT_Vector offset = {.x = std::lrint(64 * shift), .y = 0};
    FT_Set_Transform(face_, nullptr, &offset);
    return FT_Load_Char(face_, code, FT_LOAD_RENDER | FT_LOAD_NO_HINTING) == 0 ? face_->glyph
                                                                               : nullptr;
  }

 private:
  FT_Library library_ = nullptr;
  FT_Face face_ = nullptr;
};

std::vector<unsigned> CodePointsOf(const std::string& text) {
  std::vector<unsigned> codes;
  for (const char c : text) {
    const auto byte = static_cast<uint8_t>(c);
    const int ones = std::countl_one(byte);
    if (ones != 1 || codes.empty()) codes.push_back(0);
    codes.back() = (codes.back() << 6 | (byte & 0x7FU >> ones)) & 0x1FFFFF;
  }
  return codes;
}

// Calls `put` with each letter and the column where it starts. Returns the text's width.
template <typename Put>
double Typeset(const std::string& text, int height, Put put) {
  Font font(height);
  double pen = 0;
  for (const unsigned code : CodePointsOf(text)) {
    const FT_GlyphSlotRec* letter = font.Render(code, pen - std::floor(pen));
    if (letter == nullptr) continue;
    put(*letter, static_cast<int>(pen));
    pen += static_cast<double>(letter->linearHoriAdvance) / 65536;
  }
  return pen;
}

}  // namespace

void DrawText(Image& image, int x, int y, const std::string& text, int height, Rgb color) {
  Typeset(text, height, [&](const FT_GlyphSlotRec& letter, int start) {
    const FT_Bitmap& ink = letter.bitmap;
    for (int row = 0; row < static_cast<int>(ink.rows); ++row) {
      for (int column = 0; column < static_cast<int>(ink.width); ++column)
        FillBox(image, x + start + letter.bitmap_left + column, y + letter.bitmap_top - 1 - row, 1,
                1, color, ink.buffer[row * ink.pitch + column] / 255.0);
    }
  });
}

int TextWidth(const std::string& text, int height) {
  return static_cast<int>(std::ceil(Typeset(text, height, [](const FT_GlyphSlotRec&, int) {})));
}

bool CanDraw(const std::string& text) {
  const Font font(1);
  return std::ranges::all_of(CodePointsOf(text), [&](unsigned code) { return font.Has(code); });
}

void FillBox(Image& image, int x, int y, int width, int height, Rgb color, double opacity) {
  for (int row = std::max(y, 0); row < std::min(y + height, static_cast<int>(image.height));
       ++row) {
    for (int column = std::max(x, 0); column < std::min(x + width, static_cast<int>(image.width));
         ++column)
      image.At(column, row) = Mix(image.At(column, row), color, opacity);
  }
}

}  // namespace rvsm::cli
