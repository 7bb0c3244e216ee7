// Reads a user's class table. docs/formats.md describes the file.
#ifndef RVSM_READERS_TABLES_CLASS_FILE_H_
#define RVSM_READERS_TABLES_CLASS_FILE_H_

#include <string>

#include "absl/status/statusor.h"
#include "rvsm/camera.h"
#include "rvsm/map_spec.h"

namespace rvsm {

struct ClassTable {
  MapSpec spec;        // Its map name is empty.
  LabelColors colors;  // A file may give a class several, of which the spec keeps one.
};

// The preset of that name, or else the file at that path.
absl::StatusOr<ClassTable> LoadClassTable(const std::string& preset_or_path);
absl::StatusOr<MapSpec> LoadClasses(const std::string& preset_or_path);

}  // namespace rvsm

#endif  // RVSM_READERS_TABLES_CLASS_FILE_H_
