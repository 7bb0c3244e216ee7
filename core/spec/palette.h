// The colours of classes that were given none. PaletteOf is in rvsm/map_spec.h.
#ifndef RVSM_CORE_SPEC_PALETTE_H_
#define RVSM_CORE_SPEC_PALETTE_H_

#include "rvsm/map_spec.h"

namespace rvsm {

std::array<uint8_t, 3> DefaultColor(size_t index);

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_PALETTE_H_
