// What a node answers to the others.
#ifndef RVSM_SERVER_CLUSTER_PEER_ANSWERS_H_
#define RVSM_SERVER_CLUSTER_PEER_ANSWERS_H_

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/peer_line.h"

namespace rvsm {

absl::Status AnswerPeer(Engine& engine, const EntryReader& entries, Follower& follower,
                        const cluster::PeerRequest& request, const CancelCheck& check,
                        const PeerSink& send);

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_PEER_ANSWERS_H_
