// Opens a data folder's main database, and brings one of an older format up to date.
//
// The folder's FORMAT file is raised first, so that no older release opens a store that is partly
// migrated. The database itself records each migration once that is complete. One that is cut short
// has not touched what it reads, so the next start simply runs it again.
#ifndef RVSM_SERVER_STORE_MIGRATIONS_H_
#define RVSM_SERVER_STORE_MIGRATIONS_H_

#include <memory>
#include "server/store/data_folder.h"
#include "server/store/keys.h"
#include "server/store/store.h"

namespace rvsm {

// A store that is damaged, or whose disk has no room for the migration, is refused untouched. With
// `read_only` nothing is migrated.
absl::StatusOr<std::unique_ptr<Store>> OpenMainStore(DataFolder& folder, size_t memory_bytes,
                                                     bool read_only = false);

// Format 1 has a table for each of two kinds of evidence. Format 2 joins a tile's into one value.
absl::StatusOr<std::string> JoinFormat1(const Store& store, std::string_view key,
                                        std::string_view sightings);

// Visits each tile's evidence in today's encoding, whatever the store's format. The range of keys
// is as for Store::Scan.
absl::Status ScanEvidenceOfAnyFormat(const Store& store, std::string_view begin,
                                     std::string_view end, const Store::Visitor& visit);

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_MIGRATIONS_H_
