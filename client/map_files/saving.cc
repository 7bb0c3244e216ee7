#include "client/call.h"
#include "client/map_files/map_file_reader.h"
#include "core/mapper_access.h"
#include "core/memory_tiles.h"
#include "files/output_file.h"
#include "rvsm/map_file.h"
#include "wire/arrays.h"
#include "wire/map_file_writer.h"

namespace rvsm {
namespace {

absl::StatusOr<uint64_t> WriteWhole(const std::filesystem::path& path,
                                    absl::FunctionRef<absl::Status(const ByteSink&)> produce) {
  OutputFile file(path);
  RVSM_RETURN_IF_ERROR(file.Write(""));
  uint64_t size = 0;
  RVSM_RETURN_IF_ERROR(produce([&](std::string_view bytes) {
    size += bytes.size();
    return file.Write(bytes);
  }));
  RVSM_RETURN_IF_ERROR(file.CommitDurably());
  return size;
}

}  // namespace

absl::StatusOr<Mapper> OpenMapFile(const std::filesystem::path& file,
                                   const MapperOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const auto reader, MapFileReader::Open(file));
  return MapperAccess::StartFrom(SavedTilesOf(reader), options);
}

absl::StatusOr<uint64_t> SaveMapFile(const Mapper& mapper, const std::filesystem::path& file,
                                     const SaveOptions& options, const Mapper::CancelCheck& check) {
  // What a file for queries has lost does not come back.
  const bool queries_only = options.queries_only || MemoryTiles::Of(mapper).queries_only();
  return WriteWhole(file, [&](const ByteSink& sink) {
    return MapperAccess::Read(mapper, check, [&](MapReader& map) {
      return WriteMapFile(MapperAccess::DescribeWhileReading(mapper), map, options.box,
                          queries_only, sink);
    });
  });
}

absl::StatusOr<uint64_t> Client::SaveMapFile(const std::string& map,
                                             const std::filesystem::path& file,
                                             const SaveOptions& save,
                                             const CallOptions& options) const {
  v1::SaveMapRequest request;
  request.set_map(map);
  if (save.box) ToProto(*save.box, *request.mutable_box());
  request.set_queries_only(save.queries_only);
  return WriteWhole(file, [&](const ByteSink& sink) {
    return WithFailover(connection_, options, [&](Call& call) {
      return call.ReadAll(*call.stub().SaveMap(call.context(), request),
                          [&](const v1::SaveMapResponse& response) {
                            call.Commit();
                            return sink(response.data());
                          });
    });
  });
}

}  // namespace rvsm
