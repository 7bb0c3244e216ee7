// What the forms of a class table have in common.
#ifndef RVSM_READERS_TABLES_CLASS_ROWS_H_
#define RVSM_READERS_TABLES_CLASS_ROWS_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "readers/text/text_file.h"
#include "rvsm/camera.h"

namespace rvsm {

struct ClassRow {
  int line = 0;
  std::vector<uint32_t> labels;  // At least one.
  std::string name;              // Rows of one name make a class, and "ignore" none.
  std::optional<LabelColors::Color> color;
  // The row may repeat an earlier one's label under another name, and then only adds its colour.
  // The class keeps the colour that it got first.
  bool may_repeat = false;
};

// Errors start with "line" and its number.
absl::StatusOr<std::vector<ClassRow>> ParseCsvClasses(const std::vector<TextLine>& lines);
// SemanticKITTI's configuration, or one of Hydra's label spaces.
absl::StatusOr<std::vector<ClassRow>> ParseYamlClasses(const std::string& text);

}  // namespace rvsm

#endif  // RVSM_READERS_TABLES_CLASS_ROWS_H_
