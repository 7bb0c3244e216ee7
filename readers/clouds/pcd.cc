#include "core/status_macros.h"
#include "readers/clouds/lzf_stream.h"
#include "readers/clouds/pcd_header.h"
#include "readers/clouds/text_rows.h"

namespace rvsm {
namespace {

// binary_compressed holds all of one field and then all of the next, so each has its own stream.
class PackedPcdCloud final : public Cloud {
 public:
  PackedPcdCloud(MappedFile file, std::string name, uint64_t points,
                 std::vector<ChosenField> fields, std::vector<LzfStream> streams)
      : Cloud(std::move(file)),
        name_(std::move(name)),
        points_(points),
        fields_(std::move(fields)),
        streams_(std::move(streams)) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (count_ == points_) return false;
    ++count_;
    std::array<char, 8> bytes{};
    for (size_t i = 0; i < fields_.size(); ++i) {
      if (!streams_[i].Read(fields_[i].bytes, bytes.data()))
        return Invalid("the compressed data is damaged");
      row[fields_[i].part] = fields_[i].read(bytes.data());
    }
    return true;
  }
  std::string Place() const override { return absl::StrCat(name_, " point ", count_); }

  std::string name_;
  uint64_t points_, count_ = 0;
  std::vector<ChosenField> fields_;
  std::vector<LzfStream> streams_;
};

// PCL leaves padding fields out of compressed data, and other writers keep them.
void DropPadding(PcdHeader& header) {
  std::erase_if(header.fields, [](const BinaryField& field) { return field.name == "_"; });
  header.record_bytes = 0;
  for (BinaryField& field : header.fields) {
    field.offset = header.record_bytes;
    header.record_bytes += field.bytes * field.count;
  }
}

CloudOrError OpenPackedPcd(const MappedFile& file, const std::string& name, PcdHeader header,
                           std::string_view data, const CloudOptions& options) {
  ByteReader in(data);
  const uint64_t packed_bytes = in.Fixed<uint32_t>(), bytes = in.Fixed<uint32_t>();
  const std::string_view packed = in.Bytes(packed_bytes);
  if (in.failed() && header.points > 0)
    return Invalid("the file is truncated: it claims ", packed_bytes,
                   " compressed bytes and holds ", packed.size());
  const auto fits = [&] {
    return bytes % header.record_bytes == 0 && bytes / header.record_bytes == header.points;
  };
  if (!fits()) DropPadding(header);
  RVSM_ASSIGN_OR_RETURN(std::vector<ChosenField> fields,
                        ChooseFields(header.fields, false, options));
  if (!fits() || bytes > packed.size() * LzfStream::kMostExpansion)
    return Invalid("the header says ", header.points, " points of ", header.record_bytes,
                   " bytes, which ", packed_bytes, " compressed bytes that claim to be ", bytes,
                   " cannot hold");

  LzfStream stream(packed);
  std::vector<LzfStream> streams(fields.size(), stream);
  for (const BinaryField& field : header.fields) {
    for (size_t i = 0; i < fields.size(); ++i) {
      if (fields[i].offset == field.offset) streams[i] = stream;
    }
    for (const uint64_t end = (field.offset + field.bytes * field.count) * header.points;
         stream.written() < end; file.Evict()) {
      if (!stream.Read(std::min<uint64_t>(end - stream.written(), 1 << 22), nullptr))
        return Invalid("the compressed data is damaged ", packed.size() - stream.unread_input(),
                       " bytes in");
    }
  }
  return std::make_unique<PackedPcdCloud>(file, name, header.points, std::move(fields),
                                          std::move(streams));
}

TextLayout PcdTextLayout(const PcdHeader& header, const std::vector<ChosenField>& fields) {
  TextLayout layout{.rows = header.points};
  for (const BinaryField& field : header.fields) {
    for (const ChosenField& chosen : fields) {
      if (chosen.offset == field.offset && field.bytes * field.count > 0)
        layout.columns[chosen.part] = layout.width;
    }
    layout.width += field.count;
  }
  return layout;
}

}  // namespace

CloudOrError OpenPcd(const MappedFile& file, const std::string& name, const CloudOptions& options) {
  LineReader lines(file.bytes());
  const absl::StatusOr<PcdHeader> header = ReadPcdHeader(lines);
  RVSM_RETURN_IF_ERROR(Within(header.status(), name, " line ", lines.number()));
  const absl::StatusOr<std::vector<ChosenField>> fields =
      ChooseFields(header->fields, false, options);
  RVSM_RETURN_IF_ERROR(Within(fields.status(), name));

  const std::string_view data = file.bytes().substr(lines.data_offset());
  CloudOrError cloud = [&]() -> CloudOrError {
    if (header->data == PcdHeader::Data::kAscii)
      return TextRows(file, name, lines, PcdTextLayout(*header, *fields), options);
    if (header->data == PcdHeader::Data::kCompressed)
      return OpenPackedPcd(file, name, *header, data, options);
    RVSM_RETURN_IF_ERROR(CheckRecordCount(data, header->points, header->record_bytes, true));
    return BinaryRows(file, name, {data.data(), header->points, 1, header->record_bytes}, *fields);
  }();
  RVSM_RETURN_IF_ERROR(Within(cloud.status(), name, " byte ", lines.data_offset()));
  (*cloud)->viewpoint = header->viewpoint;
  return cloud;
}

}  // namespace rvsm
