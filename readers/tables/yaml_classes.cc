#include <yaml-cpp/yaml.h>

#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "readers/tables/class_rows.h"
#include "readers/text/label_number.h"

namespace rvsm {
namespace {

constexpr size_t kMaxYamlBytes = 4 << 20;

// The library reports by exceptions, and so does this file until ParseYamlClasses.
[[noreturn]] void RefuseNode(const YAML::Node& node, const std::string& cause) {
  throw YAML::Exception(node.Mark(), cause);
}

uint32_t YamlLabel(const YAML::Node& node) {
  double number = NAN;
  if (!node.IsScalar() || !absl::SimpleAtod(node.Scalar(), &number) || !IsLabel(number))
    RefuseNode(node, "expected a label (a 32-bit whole number)");
  return ToLabel(number);
}

// By their keys, or a list's by their places. None if there is no such node.
std::map<uint32_t, YAML::Node> YamlEntries(const YAML::Node& node) {
  std::map<uint32_t, YAML::Node> entries;
  if (!node.IsDefined() || node.IsNull()) return entries;
  if (node.IsScalar()) RefuseNode(node, "expected lines such as: 40: road");
  for (const auto& entry : node) {
    if (node.IsSequence()) {
      entries.emplace(entries.size(), entry);
    } else if (!entries.emplace(YamlLabel(entry.first), entry.second).second) {
      RefuseNode(entry.first, "this label is listed twice");
    }
  }
  return entries;
}

LabelColors::Color YamlColor(const YAML::Node& bgr) {
  if (!bgr.IsSequence() || bgr.size() != 3) RefuseNode(bgr, "expected [blue, green, red]");
  LabelColors::Color color{};
  for (size_t k = 0; k < 3; ++k) {
    const uint32_t value = YamlLabel(bgr[2 - k]);
    if (value > 255) RefuseNode(bgr, "expected blue, green and red from 0 to 255");
    color[k] = value;
  }
  return color;
}

ClassRow YamlRow(uint32_t label, const YAML::Node& name) {
  if (!name.IsScalar() || name.Scalar().empty() || name.Scalar().size() > 1'000)
    RefuseNode(name, "expected the name of a class");
  const std::string lower = absl::AsciiStrToLower(name.Scalar());
  const bool is_none = lower == "unlabeled" || lower == "unlabelled";
  return {name.Mark().line + 1, {label}, is_none ? "ignore" : name.Scalar(), std::nullopt, true};
}

// `learning_map` gathers labels into the classes that networks learn, and `learning_map_inv` gives
// the label that stands for each.
void GatherLearntClasses(const YAML::Node& root, std::vector<ClassRow>& rows) {
  const auto class_of = YamlEntries(root["learning_map"]),
             heads = YamlEntries(root["learning_map_inv"]),
             ignored = YamlEntries(root["learning_ignore"]);
  std::map<uint32_t, std::vector<ClassRow>> classes;
  std::vector<ClassRow> gathered;
  for (ClassRow& row : rows) {
    const auto it = class_of.find(row.labels[0]);
    (it == class_of.end() ? gathered : classes[YamlLabel(it->second)]).push_back(std::move(row));
  }
  for (auto& [number, members] : classes) {
    if (const auto head = heads.find(number); head != heads.end())
      std::ranges::stable_partition(members,
                                    [label = YamlLabel(head->second)](const ClassRow& row) {
                                      return row.labels[0] == label;
                                    });
    const auto ignore = ignored.find(number);
    const std::string name =
        ignore != ignored.end() && ignore->second.as<bool>() ? "ignore" : members[0].name;
    for (ClassRow& row : members) gathered.emplace_back(std::move(row)).name = name;
  }
  rows = std::move(gathered);
}

std::vector<ClassRow> SemanticKittiRows(const YAML::Node& root, const YAML::Node& names) {
  const auto colors = YamlEntries(root["color_map"]);
  std::vector<ClassRow> rows;
  for (const auto& [label, name] : YamlEntries(names)) {
    rows.push_back(YamlRow(label, name));
    if (const auto color = colors.find(label); color != colors.end())
      rows.back().color = YamlColor(color->second);
  }
  GatherLearntClasses(root, rows);
  return rows;
}

std::vector<ClassRow> HydraRows(const YAML::Node& root) {
  std::set<uint32_t> invalid;
  for (const auto& [place, label] : YamlEntries(root["invalid_labels"]))
    invalid.insert(YamlLabel(label));
  std::vector<ClassRow> rows;
  for (const auto& [place, entry] : YamlEntries(root["label_names"])) {
    if (!entry.IsMap()) {
      rows.push_back(YamlRow(place, entry));
    } else if (entry["label"] && entry["name"]) {
      rows.push_back(YamlRow(YamlLabel(entry["label"]), entry["name"]));
    } else {
      RefuseNode(entry, "expected {label: 3, name: floor}");
    }
    if (invalid.contains(rows.back().labels[0])) rows.back().name = "ignore";
  }
  for (const uint32_t label : invalid) rows.push_back({0, {label}, "ignore", std::nullopt, true});
  return rows;
}

}  // namespace

absl::StatusOr<std::vector<ClassRow>> ParseYamlClasses(const std::string& text) {
  if (text.size() > kMaxYamlBytes) return Invalid("line 1: the YAML is over the limit of 4 MiB");
  try {
    // YAML takes no tabs for indentation, but people type them.
    const YAML::Node root = YAML::Load(absl::StrReplaceAll(text, {{"\t", "  "}}));
    if (root.IsMap() && root["label_names"]) return HydraRows(root);
    for (const char* key : {"labels", "names"}) {
      if (root.IsMap() && root[key]) return SemanticKittiRows(root, root[key]);
    }
    return Invalid("line 1: the YAML has neither \"labels\" nor \"label_names\" at its top level");
  } catch (const YAML::Exception& error) {
    return Invalid("line ", std::max(error.mark.line, 0) + 1,
                   " of the YAML: ", absl::Utf8SafeCHexEscape(error.msg));
  }
}

}  // namespace rvsm
