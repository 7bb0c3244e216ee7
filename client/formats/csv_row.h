// Splits a row of CSV.
#ifndef RVSM_CLIENT_FORMATS_CSV_ROW_H_
#define RVSM_CLIENT_FORMATS_CSV_ROW_H_

#include <string>
#include <vector>

namespace rvsm {

// Double quotes go around any field that holds the separator. Fields are trimmed.
std::vector<std::string> SplitRow(const std::string& line, char separator);

}  // namespace rvsm

#endif  // RVSM_CLIENT_FORMATS_CSV_ROW_H_
