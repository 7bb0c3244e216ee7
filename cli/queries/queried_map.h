// The map that a query command asks: a server's, or a map file.
#ifndef RVSM_CLI_QUERIES_QUERIED_MAP_H_
#define RVSM_CLI_QUERIES_QUERIED_MAP_H_

#include <variant>

#include "cli/shared_flags.h"

namespace rvsm::cli {

class QueriedMap {
 public:
  // It fails if the map does not exist.
  static absl::StatusOr<QueriedMap> OnServer(const Client& client, const std::string& name);
  static absl::StatusOr<QueriedMap> InFile(const std::string& path);

  const MapInfo& info() const { return info_; }

  // Calls `query` with the Client and the map's name, or with the Mapper alone:
  //   map.Ask([&](auto& source, auto&... name) { return source.GetCostmap(name..., query); })
  template <typename Query>
  auto Ask(Query query) const {
    const Client* client = std::get_if<Client>(&source_);
    return client != nullptr ? query(*client, info_.spec.name) : query(std::get<Mapper>(source_));
  }

  // Its probabilities are those of the classes in info().
  absl::StatusOr<Answers> Query(std::span<const Eigen::Vector3d> points,
                                const Fields& fields) const;
  absl::Status WaitUntilTrained();

 private:
  QueriedMap(std::variant<Client, Mapper> source, MapInfo info)
      : source_(std::move(source)), info_(std::move(info)) {}

  std::variant<Client, Mapper> source_;
  MapInfo info_;
};

// --map and the server's flags, or --file.
struct QueriedMapFlags : MapFlags {
  std::string file;

  std::vector<Flag> With(std::vector<Flag> others);
  absl::StatusOr<QueriedMap> Open() const;
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_QUERIES_QUERIED_MAP_H_
