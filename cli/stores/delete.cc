#include "cli/shared_flags.h"

namespace rvsm::cli {

Command DeleteCommand() {
  const auto flags = std::make_shared<MapFlags>();
  return {"delete", "Delete a map for good", "rvsm delete --map town", flags->With({}), [flags] {
            RVSM_ASSIGN_OR_RETURN(const Client client, flags->Connect());
            return client.DeleteMap(flags->map);
          }};
}

}  // namespace rvsm::cli
