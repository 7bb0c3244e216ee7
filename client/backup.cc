#include "client/call.h"
#include "core/status_macros.h"
#include "files/backup_file.h"

namespace rvsm {

absl::StatusOr<uint64_t> Client::Backup(const std::filesystem::path& file,
                                        const CallOptions& options) const {
  BackupWriter writer(file);
  RVSM_RETURN_IF_ERROR(writer.Begin());
  RVSM_RETURN_IF_ERROR(WithFailover(connection_, options, [&](Call& call) {
    return call.ReadAll(*call.stub().Backup(call.context(), {}),
                        [&](const v1::BackupResponse& response) {
                          call.Commit();
                          return writer.Add(response.file(), response.data());
                        });
  }));
  return writer.Finish();
}

}  // namespace rvsm
