#include "core/status_macros.h"
#include "readers/clouds/cloud.h"
#include "readers/clouds/npy.h"

namespace rvsm {
namespace {

class NpyCloud final : public Cloud {
 public:
  NpyCloud(NpyTable table, std::string name, size_t columns)
      : Cloud(table.file()), table_(std::move(table)), name_(std::move(name)), columns_(columns) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (next_ == table_.rows()) return false;
    for (size_t column = 0; column < columns_; ++column) row[column] = table_.At(next_, column);
    ++next_;
    return true;
  }
  std::string Place() const override { return absl::StrCat(name_, " row ", next_ - 1); }

  NpyTable table_;
  std::string name_;
  size_t columns_, next_ = 0;
};

}  // namespace

CloudOrError OpenNpy(const std::filesystem::path& path, const CloudOptions& options) {
  std::vector<std::string> columns = {"x", "y", "z"};
  if (options.labelled) columns.emplace_back("label");
  RVSM_ASSIGN_OR_RETURN(NpyTable table, NpyTable::Open(path, columns, 4 - columns.size()));
  return std::make_unique<NpyCloud>(std::move(table), path.string(), columns.size());
}

}  // namespace rvsm
