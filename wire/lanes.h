// Lanes: several Ingest calls that carry one sequence of batches over a distant link.
//
// The server lets a call send little more than the message that it is reading, so a call carries
// one batch a round trip. A client that wants more opens COUNT calls, each with the header
// `rvsm-lane: KEY,INDEX,COUNT`, where KEY is a random number. Once all have arrived, the server
// answers each with the header `rvsm-lane`; if it has no room, it ends them with OK instead. Batch
// n then goes on lane n % COUNT, and the server applies the batches in the order of n.
// If it has no memory for one that came early, it ends that lane and those of the later batches
// with OK, and the client sends those batches again on an ordinary call.
//
// A server that takes lanes sends the header on ordinary Ingest calls too. It ends a call with any
// other value of the header at once, by which a client can time a round trip.
#ifndef RVSM_WIRE_LANES_H_
#define RVSM_WIRE_LANES_H_

namespace rvsm {

inline constexpr char kLaneHeader[] = "rvsm-lane";
inline constexpr int kMaxLanes = 32;

}  // namespace rvsm

#endif  // RVSM_WIRE_LANES_H_
