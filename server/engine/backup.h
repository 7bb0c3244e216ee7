// Copies a running server's data folder.
#ifndef RVSM_SERVER_ENGINE_BACKUP_H_
#define RVSM_SERVER_ENGINE_BACKUP_H_

#include <functional>
#include <string>

#include "server/state/checkpointer.h"
#include "server/state/state.h"

namespace rvsm {

using BackupSink = std::function<absl::Status(const std::string& file, std::string data)>;

// Gives the files in pieces, as a crash at one moment would have left them. It writes nothing to
// the server's disk, and holds up nothing but the deletion of files.
absl::Status CopyDataFolder(State& state, Checkpointer& checkpointer, const BackupSink& sink);

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_BACKUP_H_
