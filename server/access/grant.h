// What a caller may do.
#ifndef RVSM_SERVER_ACCESS_GRANT_H_
#define RVSM_SERVER_ACCESS_GRANT_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

// Each includes those before it.
enum class Role { kRead, kWrite, kAdmin };

const char* RoleName(Role role);
absl::StatusOr<Role> ParseRole(std::string_view name);

// What a request reaches. It borrows from the request.
struct Target {
  std::optional<std::string_view> map;
  std::optional<std::string_view> source;  // Whose batches it changes.
  bool everything = false;                 // All maps and sources.
};

// By default, all that there is.
struct Grant {
  std::string name;  // The token's.
  Role role = Role::kAdmin;
  std::vector<std::string> maps;  // Any if empty.
  std::string source;             // The only one it may write as, or any if empty.

  bool CoversMap(std::string_view map) const;
  // PERMISSION_DENIED, with the reason, if it does not.
  absl::Status Allows(Role needed, const Target& target) const;

  bool operator==(const Grant&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ACCESS_GRANT_H_
