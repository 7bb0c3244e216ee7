#include "core/status_macros.h"
#include "readers/clouds/npy.h"

namespace rvsm {
namespace {

constexpr size_t kMaxNpyColumns = 1'000;

class NpyCloud final : public Cloud {
 public:
  NpyCloud(const NpyArray& array, std::string name, size_t rows, size_t row_step,
           std::vector<ChosenField> fields)
      : Cloud(array.file),
        name_(std::move(name)),
        data_(array.data),
        rows_(rows),
        row_step_(row_step),
        fields_(std::move(fields)) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (next_ == rows_) return false;
    const char* record = data_ + next_++ * row_step_;
    for (const ChosenField& field : fields_) row[field.part] = field.read(record + field.offset);
    return true;
  }
  std::string Place() const override { return absl::StrCat(name_, " row ", next_ - 1); }

  std::string name_;
  const char* data_;
  size_t rows_, row_step_, next_ = 0;
  std::vector<ChosenField> fields_;
};

// With a field of all three coordinates taken apart.
std::vector<BinaryField> RecordFields(const NpyArray& array) {
  constexpr std::string_view kNames[] = {"xyz", "point", "points", "pos", "position", "positions"};
  std::vector<BinaryField> fields;
  for (const BinaryField& field : array.fields) {
    if (field.count != 3 || std::ranges::find(kNames, field.name) == std::end(kNames)) {
      fields.push_back(field);
      continue;
    }
    for (size_t axis = 0; axis < 3; ++axis)
      fields.push_back({std::string(1, "xyz"[axis]), field.offset + axis * field.bytes, field.kind,
                        field.bytes, 1, field.big_endian});
  }
  return fields;
}

}  // namespace

CloudOrError OpenNpy(const std::filesystem::path& path, const CloudOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const NpyArray array, NpyArray::Open(path));
  const std::string name = path.string();
  if (array.Reader() == nullptr) {
    auto fields = ChooseFields(RecordFields(array), false, options);
    RVSM_RETURN_IF_ERROR(Within(fields.status(), name));
    return std::make_unique<NpyCloud>(array, name, array.items, array.item_bytes,
                                      *std::move(fields));
  }
  const size_t width = array.shape.size() == 2 || array.shape.size() == 3 ? array.shape.back() : 0;
  if (width < 3 || width > kMaxNpyColumns)
    return Invalid(name, " has shape ", array.ShapeText(),
                   "; expected N x 3 (x, y, z), N x 4 (x, y, z, label) or up to ", kMaxNpyColumns,
                   " columns");
  const absl::StatusOr<Columns> columns = FindUnnamedColumns(width, options);
  RVSM_RETURN_IF_ERROR(Within(columns.status(), name));
  const size_t rows = array.items / width;
  std::vector<BinaryField> fields(width, array.fields[0]);
  for (size_t column = 0; column < width; ++column)
    fields[column].offset = column * array.item_bytes * (array.by_column ? rows : 1);
  RVSM_ASSIGN_OR_RETURN(std::vector<ChosenField> chosen, ChooseFields(fields, false, *columns));
  return std::make_unique<NpyCloud>(
      array, name, rows, array.item_bytes * (array.by_column ? 1 : width), std::move(chosen));
}

}  // namespace rvsm
