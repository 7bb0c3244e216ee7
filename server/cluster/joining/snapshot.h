// A snapshot is the state at the cut before which all is settled: the maps, the receipts of the
// settled batches and their evidence. Nothing can change that any more, so every replica has the
// same, and one store can be put together from several. The log after the cut gives the rest.
#ifndef RVSM_SERVER_CLUSTER_JOINING_SNAPSHOT_H_
#define RVSM_SERVER_CLUSTER_JOINING_SNAPSHOT_H_

#include "server/cluster/log/entry_reader.h"
#include "server/cluster/peers/peer_line.h"
#include "server/cluster/peers/roster.h"

namespace rvsm {

// Answers KIND_RECORDS and KIND_SNAPSHOT. UNAVAILABLE unless this node is at that cut.
absl::Status SendSnapshot(Engine& engine, const EntryReader& entries,
                          const cluster::PeerRequest& request, const CancelCheck& check,
                          const PeerSink& send);

// Fills a new engine for its shards, and sets the membership's origin and cut. After a failure the
// engine is of no use.
absl::Status LoadSnapshot(const Streams& log, const Roster& roster, Engine& engine,
                          store::Membership& membership, const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_JOINING_SNAPSHOT_H_
