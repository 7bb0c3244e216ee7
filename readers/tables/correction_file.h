// Corrected poses as text. docs/corrections.md describes the forms it takes.
#ifndef RVSM_READERS_TABLES_CORRECTION_FILE_H_
#define RVSM_READERS_TABLES_CORRECTION_FILE_H_

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "rvsm/revisions.h"

namespace rvsm {

// The names of a pose's twelve columns, row by row.
inline constexpr const char* kPoseColumns[] = {"r11", "r12", "r13", "x",   "r21", "r22",
                                               "r23", "y",   "r31", "r32", "r33", "z"};

// One correction for each source. Rows that name none are of `default_source`.
absl::StatusOr<std::vector<Correction>> ReadCorrections(const std::filesystem::path& path,
                                                        const std::string& default_source);

}  // namespace rvsm

#endif  // RVSM_READERS_TABLES_CORRECTION_FILE_H_
