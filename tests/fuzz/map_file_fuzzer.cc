// Any bytes as a map file: opened, asked about, merged and saved again.
#include <fstream>

#include "core/bytes.h"
#include "rvsm/map_file.h"
#include "rvsm/v1/map_file.pb.h"
#include "sim/scene.h"
#include "tests/support/must.h"
#include "wire/map_file_layout.h"

namespace rvsm {
namespace {

// Otherwise no mutation would get past the checksums.
void RepairChecksums(std::string& file) {
  if (file.size() < kMapFileHeadBytes + kMapFileTailBytes) return;
  const size_t tail = file.size() - kMapFileTailBytes;
  const auto size = ByteReader(std::string_view(file).substr(tail)).Fixed<uint64_t>();
  v1::MapFileIndex index;
  if (size > tail - kMapFileHeadBytes || !index.ParseFromString(file.substr(tail - size, size)))
    return;
  file.resize(tail - size);
  index.clear_checksums();
  size_t offset = kMapFileHeadBytes;
  for (int i = 0; i < std::min(index.submap_bytes_size(), index.evidence_bytes_size()); ++i) {
    for (const uint32_t bytes : {index.submap_bytes(i), index.evidence_bytes(i)}) {
      if (bytes > 0 && offset < file.size())
        index.add_checksums(MapFileChecksum(std::string_view(file).substr(offset, bytes)));
      offset += bytes;
    }
  }
  const std::string bytes = index.SerializeAsString();
  file += bytes;
  AppendFixed(file, uint64_t{bytes.size()});
  AppendFixed(file, Fingerprint(bytes));
}

void AskAbout(Mapper& mapper) {
  const Eigen::AlignedBox3d box(Eigen::Vector3d(0, 0, 0), Eigen::Vector3d(4, 4, 2));
  const std::vector<Eigen::Vector3d> places = {box.center(), {1, 1, 0.1}, {3, 2, 0.5}};
  mapper.Train().IgnoreError();
  mapper.Query(places, {Detail::kUncertainty, true, true}).IgnoreError();
  mapper.QueryDistances(places, {}).IgnoreError();
  mapper.GetCostmap({.box = box}).IgnoreError();
  mapper.FindObjects({.box = box}).IgnoreError();
}

void FuzzMapFile(std::string bytes) {
  const std::filesystem::path input = "input.rvsm", output = "output.rvsm";
  RepairChecksums(bytes);
  std::ofstream(input, std::ios::binary) << bytes;
  absl::StatusOr<Mapper> opened = OpenMapFile(input);
  if (!opened.ok()) return;
  AskAbout(*opened);
  Mapper target = Must(Mapper::Create(sim::StreetSpec("map")));
  const Eigen::Isometry3d turned(Eigen::AngleAxisd(0.3, Eigen::Vector3d::UnitZ()));
  if (!MergeMapFile(target, input).ok()) return;
  MergeMapFile(target, input, {.map_from_file = turned, .source = "turned"}).IgnoreError();
  AskAbout(target);
  // Whatever a map has taken, it can save and read again.
  Must(SaveMapFile(target, output));
  Must(SaveMapFile(Must(OpenMapFile(output)), input));
}

}  // namespace
}  // namespace rvsm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
#if GOOGLE_PROTOBUF_VERSION < 4022000
  const google::protobuf::LogSilencer silence;
#endif

  rvsm::FuzzMapFile({data, data + size});
  return 0;
}
