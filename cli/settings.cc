#include "cli/settings.h"

#include <unistd.h>

#include <map>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/line_reader.h"
#include "readers/text/text_file.h"

namespace rvsm::cli {
namespace {

constexpr char kConfigFlag[] = "--config";

// With a swap of two neighbours as one edit.
size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> older, last(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    older = std::exchange(last, row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

// "RVSM_MEMORY_MIB" for "--memory-mib".
std::string VariableOf(const std::string& flag) {
  return "RVSM_" + absl::StrReplaceAll(absl::AsciiStrToUpper(flag.substr(2)), {{"-", "_"}});
}

// A key may be spelt as the flag or as its variable.
std::string FlagOf(std::string_view key) {
  const std::string name = absl::StrReplaceAll(LowerCase(key), {{"_", "-"}});
  return absl::StrCat("--", absl::StripPrefix(absl::StripPrefix(name, "--"), "rvsm-"));
}

std::string NearestSetting(const std::string& flag, const std::vector<Flag>& settings) {
  std::vector<std::string> names;
  for (const Flag& setting : settings) names.push_back(setting.name);
  return NearestName(flag, names);
}

absl::Status Assign(const Flag& flag, const std::string& text) {
  // As from an unset shell variable. Taken for "not given", it would switch off the tokens.
  if (text.empty()) return Invalid("the value is empty; leave the setting out for its default");
  const auto expect = [&text](bool parsed, const char* what) {
    return parsed ? absl::OkStatus() : Invalid("expected ", what, ", found ", Quoted(text));
  };
  if (int* const* target = std::get_if<int*>(&flag.target))
    return expect(absl::SimpleAtoi(text, *target), "a whole number");
  if (double* const* target = std::get_if<double*>(&flag.target))
    return expect(absl::SimpleAtod(text, *target), "a number");
  if (bool* const* target = std::get_if<bool*>(&flag.target)) {
    **target = LowerCase(text) == "on";
    return expect(**target || LowerCase(text) == "off" || absl::SimpleAtob(text, *target),
                  "true or false");
  }
  if (text.starts_with("~/")) return Invalid("~ is not expanded here; write the whole path");
  *std::get<std::string*>(flag.target) = text;
  return absl::OkStatus();
}

// A variable that is like no setting is left alone: Kubernetes makes some for a service named rvsm.
absl::Status ApplyVariables(const std::vector<Flag>& settings, std::set<std::string>& given) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry, name = text.substr(0, text.find('='));
    if (!name.starts_with("RVSM_") || name == text || absl::StrContains(name, "_PORT") ||
        absl::StrContains(name, "_SERVICE_") ||
        std::ranges::find(kClientVariables, name) != kClientVariables.end())
      continue;
    const auto flag = std::ranges::find(settings, FlagOf(name), &Flag::name);
    if (flag == settings.end()) {
      if (const std::string near = NearestSetting(FlagOf(name), settings); !near.empty())
        return Invalid("there is no variable ", Quoted(name), "; did you mean ", VariableOf(near),
                       "?");
    } else if (given.insert(flag->name).second) {
      RVSM_RETURN_IF_ERROR(Within(Assign(*flag, text.substr(name.size() + 1)), name));
    }
  }
  return absl::OkStatus();
}

// Without its quotes, or a comment after it.
absl::StatusOr<std::string> ValueOf(std::string_view text) {
  text = Trimmed(text);
  if (text.starts_with('"') || text.starts_with('\'')) {
    const size_t end = text.find(text[0], 1);
    if (end == std::string_view::npos || Trimmed(text.substr(end + 1)).find_first_not_of('#') == 0)
      return Invalid("the quotes do not enclose the value ", Quoted(text));
    return std::string(text.substr(1, end - 1));
  }
  if (text.starts_with('#')) return "";
  return std::string(Trimmed(text.substr(0, std::min(text.find(" #"), text.find("\t#")))));
}

absl::Status ApplyLine(const TextLine& line, const std::vector<Flag>& settings,
                       const std::set<std::string>& given, std::map<std::string, int>& seen) {
  const size_t mark = line.text.find_first_of("=:");
  const std::string key(Trimmed(std::string_view(line.text).substr(0, mark)));
  if (mark == std::string::npos || key.find_first_of(" \t") != std::string::npos)
    return Invalid("expected NAME = VALUE, found ", Quoted(line.text));
  const auto flag = std::ranges::find(settings, FlagOf(key), &Flag::name);
  if (flag == settings.end()) {
    const std::string near = NearestSetting(FlagOf(key), settings);
    return Invalid(
        "there is no setting ", Quoted(key), "; ",
        near.empty() ? "`rvsm serve --help` lists them" : "did you mean " + near.substr(2) + "?");
  }
  if (flag->name == kConfigFlag) return Invalid("a config file cannot name another");
  if (const auto [first, fresh] = seen.emplace(flag->name, line.number); !fresh)
    return Invalid(key, " is set on line ", first->second, " too");
  RVSM_ASSIGN_OR_RETURN(const std::string value, ValueOf(line.text.substr(mark + 1)));
  return given.contains(flag->name) ? absl::OkStatus() : Within(Assign(*flag, value), key);
}

}  // namespace

std::string NearestName(const std::string& typed, const std::vector<std::string>& names) {
  std::string nearest;
  size_t least = typed.size() > 6 ? 3 : 2;
  for (const std::string& name : names) {
    if (name == typed) return name;
    // A word too few, or the wrong unit, is a slip as well.
    const bool has_unit = name.ends_with("-mib") || name.ends_with("-hours");
    const bool alike = name.starts_with(typed + "-") || name.ends_with(typed.substr(1)) ||
                       typed.starts_with(name) ||
                       (has_unit && typed.starts_with(name.substr(0, name.rfind('-') + 1)));
    const size_t distance =
        std::min<size_t>(EditDistance(typed.substr(0, 100), name), alike ? 2 : 99);
    if (distance < least || (alike && nearest.empty())) nearest = name, least = distance;
  }
  return nearest;
}

absl::Status ApplySettings(const std::vector<Flag>& settings, std::set<std::string> given) {
  RVSM_RETURN_IF_ERROR(ApplyVariables(settings, given));
  const std::string& path =
      *std::get<std::string*>(std::ranges::find(settings, kConfigFlag, &Flag::name)->target);
  if (path.empty()) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  std::map<std::string, int> seen;
  for (const TextLine& line : lines) {
    if (line.text.starts_with(';')) continue;
    // A path in a guessed code page would name another folder.
    const std::string setting = line.text.substr(0, line.text.find(" #"));
    if (line.guessed && !std::ranges::all_of(setting, absl::ascii_isascii))
      return Invalid(path, " line ", line.number, " is not UTF-8; save the file as that");
    RVSM_RETURN_IF_ERROR(
        Within(ApplyLine(line, settings, given, seen), path, " line ", line.number));
  }
  return absl::OkStatus();
}

}  // namespace rvsm::cli
