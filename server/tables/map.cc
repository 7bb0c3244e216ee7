#include "server/tables/map.h"

#include "core/spec/added_classes.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<SharedDefinition> Map::WithClassCount(size_t count) const {
  SharedDefinition now = definition();
  if (count == 0) count = spec.classes.size();
  if (count == now->spec.classes.size()) return now;
  if (!HasHadClassCount(now->spec, count))
    return absl::FailedPreconditionError(absl::StrCat("the map has never had ", count, " classes"));
  store::Amendments earlier;
  for (size_t k = spec.classes.size(); k < count; ++k)
    ToProto(now->spec.classes[k], *earlier.add_classes());
  return MapDefinition::Of(spec, earlier);
}

}  // namespace rvsm
