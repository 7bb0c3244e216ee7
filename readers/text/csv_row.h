// Splits a row of CSV or of other text, and reads its numbers.
#ifndef RVSM_READERS_TEXT_CSV_ROW_H_
#define RVSM_READERS_TEXT_CSV_ROW_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rvsm {

// In the order to try them in. A space stands for any run of spaces and tabs.
inline constexpr std::string_view kSeparators = ";\t,| ";

// Replaces `fields` with trimmed views of the line. Double quotes go around any field that holds
// the separator; a quote inside them stays doubled.
void SplitFields(std::string_view line, char separator, std::vector<std::string_view>& fields);
// Likewise, with doubled quotes made single.
std::vector<std::string> SplitRow(std::string_view line, char separator);

// With a decimal point or a decimal comma. It may be NaN or infinite. T is double or long double.
template <typename T = double>
std::optional<T> ParseDecimal(std::string_view field);

}  // namespace rvsm

#endif  // RVSM_READERS_TEXT_CSV_ROW_H_
