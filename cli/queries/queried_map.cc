#include "cli/queries/queried_map.h"

#include "core/spec/added_classes.h"

namespace rvsm::cli {

absl::StatusOr<QueriedMap> QueriedMap::OnServer(const Client& client, const std::string& name) {
  RVSM_ASSIGN_OR_RETURN(MapInfo info, client.DescribeMap(name));
  return QueriedMap(client, std::move(info));
}

absl::StatusOr<QueriedMap> QueriedMap::InFile(const std::string& path) {
  RVSM_ASSIGN_OR_RETURN(Mapper mapper, OpenMapFile(path));
  MapInfo info = mapper.Describe();
  return QueriedMap(std::move(mapper), std::move(info));
}

absl::StatusOr<Answers> QueriedMap::Query(std::span<const Eigen::Vector3d> points,
                                          const Fields& fields) const {
  RVSM_ASSIGN_OR_RETURN(Answers answers, Ask([&](auto& source, auto&... name) {
                          return source.Query(name..., points, fields);
                        }));
  if (!answers.probabilities.empty() &&
      answers.probabilities.size() != points.size() * info_.spec.classes.size())
    return ClassAddedMeanwhile();
  return answers;
}

absl::Status QueriedMap::WaitUntilTrained() {
  const Client* client = std::get_if<Client>(&source_);
  return client != nullptr ? client->WaitUntilTrained(info_.spec.name)
                           : std::get<Mapper>(source_).Train();
}

std::vector<Flag> QueriedMapFlags::With(std::vector<Flag> others) {
  others.insert(others.begin(),
                {"--file", &file, "FILE.rvsm", "A map file, in place of --map and a server"});
  std::vector<Flag> flags = MapFlags::With(std::move(others));
  flags.front().unless = "--file";
  return flags;
}

absl::StatusOr<QueriedMap> QueriedMapFlags::Open() const {
  if (!file.empty())
    return map.empty() ? QueriedMap::InFile(file)
                       : Invalid("give either --map or --file, not both");
  RVSM_ASSIGN_OR_RETURN(const Client client, Connect());
  return QueriedMap::OnServer(client, map);
}

}  // namespace rvsm::cli
