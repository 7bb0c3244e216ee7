// Points as lines of text, as in CSV and in the ASCII forms of PLY and PCD.
#ifndef RVSM_READERS_CLOUDS_TEXT_ROWS_H_
#define RVSM_READERS_CLOUDS_TEXT_ROWS_H_

#include <optional>
#include <string>
#include <vector>

#include "readers/clouds/columns.h"
#include "readers/text/line_reader.h"

namespace rvsm {

struct TextLayout {
  char separator = ' ';
  size_t width = 0;  // Fields in a row; a list is one.
  Columns columns = kFirstThreeColumns;
  std::vector<size_t> lists;     // Ascending: the fields that are a count and that many values.
  std::optional<uint64_t> rows;  // If a header says.
  bool last = true;              // Nothing may follow those rows.
  std::string header;            // Skipped where it comes again, as in files that were joined.
};

// The points are on the lines that `lines` has still to read. It borrows from `file`.
std::unique_ptr<Cloud> TextRows(MappedFile file, std::string name, LineReader lines,
                                TextLayout layout, const CloudOptions& options);

// The text after a leading "#", "//" or "%", if the line has one.
std::optional<std::string_view> CommentOf(std::string_view line);

// SplitFields, without a comment at the line's end.
void SplitDataRow(std::string_view line, char separator, std::vector<std::string_view>& fields);

}  // namespace rvsm

#endif  // RVSM_READERS_CLOUDS_TEXT_ROWS_H_
