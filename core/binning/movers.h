// A moving thing leaves marks that no ray can clear: its edges are too thin for a proof, and it may
// hide its own trail. These rules put such marks in doubt, which makes their place unknown.
#ifndef RVSM_CORE_BINNING_MOVERS_H_
#define RVSM_CORE_BINNING_MOVERS_H_

#include <vector>

#include "core/binning/tile_delta.h"

namespace rvsm {

// Something has arrived if a large thing is in blocks that were `empty` when they were last seen.
// Tells that to its marks, and to the fresh ones right behind it. The view has an origin.
void NoteArrivals(const TileDelta& delta, const Stamp& scan, const BlockMask& empty,
                  std::vector<Mark>& marks);

// Doubts the marks that arrived and were not hit again, and those that one scan saw near a mark in
// `gone`. Those right next to it are orphaned, and join `gone` once enough rays have passed them.
void DoubtTrails(const BatchView& view, const Stamp& scan, std::vector<Mark>& marks,
                 std::vector<Mark>& gone);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_MOVERS_H_
