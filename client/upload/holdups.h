// The items that the server refuses for a cause that may be their own, or may be everyone's.
#ifndef RVSM_CLIENT_UPLOAD_HOLDUPS_H_
#define RVSM_CLIENT_UPLOAD_HOLDUPS_H_

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "wire/too_large.h"

namespace rvsm {

// PERMISSION_DENIED may be for one source or for a wholly wrong token, and DATA_LOSS for one tile
// or for the whole store. One batch may be too large, or all. So such an item is held: it keeps
// waiting, and later ones pass it. It is hopeless only if the server takes another item and then
// refuses this one again.
//
// A round is one pass over the waiting items. Not thread-safe.
class Holdups {
 public:
  using Writer = std::pair<std::string, std::string>;  // A map and a source.

  static bool MayBeOwnFault(const absl::Status& outcome) {
    return absl::IsPermissionDenied(outcome) || absl::IsDataLoss(outcome) || IsTooLarge(outcome);
  }

  // Forgets the items that no longer wait.
  void BeginRound(const std::function<bool(uint64_t number)>& waits);

  // Whether to leave a held item alone in this round, so that a server that refuses everything is
  // not sent the whole backlog each time.
  bool Rests(uint64_t number) const;
  // What the server has said in this round to another item of the writer, or OK.
  absl::Status DenialOf(const Writer& writer) const;
  // The DATA_LOSS that the item is held for, if the server has taken a later item. Otherwise OK.
  absl::Status OvertakenDamage(uint64_t number) const;

  // Returns whether the item is hopeless.
  bool NoteRefusal(uint64_t number, const Writer& writer, const absl::Status& outcome);
  void NoteSuccess(uint64_t number);
  void Forget(uint64_t number) { held_.erase(number); }

  // Why the oldest is held, or OK if none is.
  absl::Status cause() const;

 private:
  struct Refusal {
    Writer writer;
    absl::Status outcome;
    uint64_t successes = 0;  // Before the first time.
    uint64_t round = 0;      // Of the last time.
  };

  std::map<uint64_t, Refusal> held_;
  std::map<Writer, Refusal> denied_;  // In this round.
  uint64_t successes_ = 0, round_ = 0;
  uint64_t furthest_ = 0;  // The highest number among the successes.
  uint64_t turn_ = 0;      // Of those held but not denied, the one to try in this round.
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_UPLOAD_HOLDUPS_H_
