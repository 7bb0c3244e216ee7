// Text and boxes in a picture. As in Image::At, y is up; what falls outside is left out.
#ifndef RVSM_CLI_EXPORT_LETTERING_H_
#define RVSM_CLI_EXPORT_LETTERING_H_

#include <string>

#include "files/image.h"

namespace rvsm::cli {

// The text is UTF-8, and starts at x on the baseline y.
void DrawText(Image& image, int x, int y, const std::string& text, int height, Rgb color);
int TextWidth(const std::string& text, int height);
// The font has Latin, Greek and Cyrillic letters, among others.
bool CanDraw(const std::string& text);

void FillBox(Image& image, int x, int y, int width, int height, Rgb color, double opacity = 1);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_LETTERING_H_
