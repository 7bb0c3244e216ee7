#include "server/access/grant.h"

#include <algorithm>

#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {

const char* RoleName(Role role) {
  constexpr const char* kNames[] = {"read", "write", "admin"};
  return kNames[static_cast<size_t>(role)];
}

absl::StatusOr<Role> ParseRole(std::string_view name) {
  for (const Role role : {Role::kRead, Role::kWrite, Role::kAdmin}) {
    if (name == RoleName(role)) return role;
  }
  return Invalid("the role is ", Quoted(name), "; it must be read, write or admin");
}

bool Grant::CoversMap(std::string_view map) const {
  return maps.empty() || std::ranges::find(maps, map) != maps.end();
}

absl::Status Grant::Allows(Role needed, const Target& target) const {
  const auto denied = [this](const auto&... why) {
    return absl::PermissionDeniedError(absl::StrCat("token ", name, " ", why...));
  };
  if (role < needed)
    return denied("has the ", RoleName(role), " role, and this needs ", RoleName(needed));
  if (target.map && !CoversMap(*target.map)) return denied("is not for map ", Quoted(*target.map));
  if (target.everything && !maps.empty())
    return denied("is bound to maps, and this reaches all of them");
  if (source.empty()) return absl::OkStatus();
  if (target.source && *target.source != source)
    return denied("is for source ", source, ", not ", Quoted(*target.source));
  if (needed == Role::kAdmin) return denied("is bound to a source, and this reaches all of them");
  return absl::OkStatus();
}

}  // namespace rvsm
