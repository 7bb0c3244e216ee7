// Writes text into CSV so that it stays text.
#ifndef RVSM_CLI_CSV_H_
#define RVSM_CLI_CSV_H_

#include <string>

#include "absl/strings/str_replace.h"

namespace rvsm::cli {

// Quoted if need be, and led by an apostrophe if a spreadsheet would take it for a formula.
inline std::string CsvField(std::string text) {
  if (text.find_first_of("=+-@") == 0) text.insert(0, "'");
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  return '"' + absl::StrReplaceAll(text, {{"\"", "\"\""}}) + '"';
}

}  // namespace rvsm::cli

#endif  // RVSM_CLI_CSV_H_
