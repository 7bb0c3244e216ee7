#include <malloc.h>

#include <cstdlib>

#include "absl/synchronization/mutex.h"
#include "cli/command_line.h"

// jemalloc's settings. Every call has a thread, so a thread's own cache is kept small.
// Huge pages spare a growing heap most of its page faults, and a scan's buffers are reused.
// NOLINTNEXTLINE
extern "C" const char* const malloc_conf =
    "narenas:2,tcache_max:4096,thp:always,oversize_threshold:16777216";

int main(int argc, char** argv) {
  // NOLINTBEGIN(concurrency-mt-unsafe): there are no threads yet.
  // Scans pass through buffers of megabytes. By default glibc would have each mapped, faulted in
  // page by page and unmapped again.
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  mallopt(M_TOP_PAD, 4 << 20);
  mallopt(M_ARENA_MAX, 4);
  // Debian builds Abseil with lock-order tracking on, which costs more than the locks do.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Failures reach the user as one message, without gRPC's own account of them.
  setenv("GRPC_VERBOSITY", "NONE", 0);
  // NOLINTEND(concurrency-mt-unsafe)

  namespace cli = rvsm::cli;
  return cli::RunCommandLine(
      argc, argv,
      {cli::ServeCommand(),   cli::IngestCommand(), cli::BatchesCommand(),  cli::CorrectCommand(),
       cli::RetractCommand(), cli::QueryCommand(),  cli::ExportCommand(),   cli::GridCommand(),
       cli::CostmapCommand(), cli::PathCommand(),   cli::RaycastCommand(),  cli::ClearanceCommand(),
       cli::ObjectsCommand(), cli::WatchCommand(),  cli::SaveCommand(),     cli::ViewCommand(),
       cli::MergeCommand(),   cli::ZoneCommand(),   cli::AddClassCommand(), cli::InfoCommand(),
       cli::DeleteCommand(),  cli::BackupCommand(), cli::RestoreCommand(),  cli::CheckCommand(),
       cli::SalvageCommand(), cli::TokenCommand(),  cli::EvalCommand(),     cli::CalibrateCommand(),
       cli::DemoCommand(),    cli::HealthCommand()});
}
