// Works out the evidence of some tiles anew, from their images at the start of a segment and the
// batches logged since. Sums could be subtracted, but the latest times in the evidence cannot.
#ifndef RVSM_SERVER_REVISIONS_TILE_REPLAY_H_
#define RVSM_SERVER_REVISIONS_TILE_REPLAY_H_

#include <span>
#include <vector>

#include "server/state/checkpointer.h"
#include "server/state/state.h"

namespace rvsm {

// Marks the submaps that depend on these tiles for training.
void OutdateAround(TrainingQueue& queue, MapId map, std::span<const TileKey> tiles);

// Ingest goes on meanwhile, but for the last few batches. At every moment the store is one from
// which the same rebuild can start again. Use each object once.
class TileReplay {
 public:
  // `tiles` are in the order of their keys in the store.
  TileReplay(State& state, Checkpointer& checkpointer, Map& map, uint64_t segment_start,
             std::span<const TileKey> tiles, size_t memory_bytes, const CancelCheck& check)
      : state_(state),
        checkpointer_(checkpointer),
        map_(map),
        tiles_(tiles),
        memory_bytes_(memory_bytes),
        check_(check),
        segment_(segment_start),
        position_(segment_start) {}

  // Puts the result in the unsaved evidence. Returns how many of the tiles, from the first, fitted
  // in the memory and were rebuilt; that is at least one.
  absl::StatusOr<size_t> Run();

  // Around the tiles that had points and now have none.
  const TileBox& emptied() const { return emptied_; }

 private:
  struct Entry {
    TileEvidence at_segment_start, now;
    bool based = false;  // On an image.
    bool needs_image = false;
  };

  absl::Status LoadBase();
  absl::Status ForEachImage(uint64_t segment_start,
                            const std::function<absl::Status(Entry&, std::string_view)>& visit);
  absl::Status ReplayTo(uint64_t end, const std::vector<uint64_t>& segment_starts);
  absl::Status Apply(uint64_t position, const store::Placement& placement);
  absl::Status WriteImages();
  absl::Status Install();
  void FitInMemory();

  State& state_;
  Checkpointer& checkpointer_;
  Map& map_;
  std::span<const TileKey> tiles_;
  const size_t memory_bytes_;
  const CancelCheck& check_;
  absl::flat_hash_map<TileKey, Entry> entries_;
  uint64_t segment_, position_;                          // How far the replay has come.
  absl::flat_hash_map<uint64_t, int64_t> image_growth_;  // Bytes, by segment.
  TileBox emptied_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_TILE_REPLAY_H_
