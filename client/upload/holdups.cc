#include "client/upload/holdups.h"

#include <algorithm>

namespace rvsm {

void Holdups::BeginRound(const std::function<bool(uint64_t number)>& waits) {
  std::erase_if(held_, [&waits](const auto& entry) { return !waits(entry.first); });
  denied_.clear();
  uint64_t longest_ago = ++round_;
  for (const auto& [number, refusal] : held_) {
    if (absl::IsPermissionDenied(refusal.outcome) || refusal.round >= longest_ago) continue;
    longest_ago = refusal.round;
    turn_ = number;
  }
}

bool Holdups::Rests(uint64_t number) const {
  const auto it = held_.find(number);
  if (it == held_.end()) return false;
  const Refusal& refusal = it->second;
  if (refusal.round == round_) return true;
  if (successes_ > refusal.successes) return false;
  return absl::IsPermissionDenied(refusal.outcome) ? denied_.contains(refusal.writer)
                                                   : number != turn_;
}

absl::Status Holdups::DenialOf(const Writer& writer) const {
  const auto it = denied_.find(writer);
  return it == denied_.end() ? absl::OkStatus() : it->second.outcome;
}

absl::Status Holdups::OvertakenDamage(uint64_t number) const {
  const auto it = held_.find(number);
  if (it == held_.end() || furthest_ <= number) return absl::OkStatus();
  return absl::IsDataLoss(it->second.outcome) ? it->second.outcome : absl::OkStatus();
}

bool Holdups::NoteRefusal(uint64_t number, const Writer& writer, const absl::Status& outcome) {
  const Refusal now{writer, outcome, successes_, round_};
  // The writer's later items share the refusal of its first, and so its place among the successes.
  const uint64_t successes = absl::IsPermissionDenied(outcome)
                                 ? denied_.try_emplace(writer, now).first->second.successes
                                 : successes_;
  Refusal& refusal = held_.try_emplace(number, now).first->second;
  if (refusal.outcome.code() != outcome.code()) refusal = now;
  refusal.round = round_;
  return successes > refusal.successes;
}

void Holdups::NoteSuccess(uint64_t number) {
  ++successes_;
  furthest_ = std::max(furthest_, number);
}

absl::Status Holdups::cause() const {
  return held_.empty() ? absl::OkStatus() : held_.begin()->second.outcome;
}

}  // namespace rvsm
