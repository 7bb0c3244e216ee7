#include "core/evidence/ageing.h"

#include <cmath>
#include <span>

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

constexpr int64_t kLaterVisit = 2;  // In periods. One visit may run over into the next period.
constexpr double kEvenScans = 10;   // So many on later visits weigh as much as all before them.
constexpr double kLeastWeight = 0.05 * kPointWeight;

int ScansAfter(uint8_t patch, int64_t period, std::span<const PeriodScans> scans) {
  int count = 0;
  for (auto it = std::ranges::lower_bound(scans, patch, {}, &PeriodScans::patch);
       it != scans.end() && it->patch == patch && it->period >= period + kLaterVisit; ++it)
    count += it->scans;
  return count;
}

int ScansAfter(const CellRecord& sum, std::span<const PeriodScans> scans) {
  return ScansAfter(PatchOf(sum), PeriodOf(sum.last_time_ns), scans);
}

bool IsVote(const CellRecord& sum) { return sum.class_index() != kUnlabelled; }

bool HasLaterVisit(const std::vector<CellRecord>& sums, const std::vector<PeriodScans>& scans) {
  int64_t oldest_ns = INT64_MAX;
  for (const CellRecord& sum : sums)
    oldest_ns = std::min(oldest_ns, IsVote(sum) ? sum.last_time_ns : INT64_MAX);
  return std::ranges::any_of(scans, [later = PeriodOf(oldest_ns) + kLaterVisit](const auto& entry) {
    return entry.period >= later;
  });
}

template <typename Visit>
void ForEachCellOf(std::span<const CellRecord> sums, Visit visit) {
  for (size_t first = 0, end = 0; first < sums.size(); first = end) {
    while (end < sums.size() && sums[end].key >> 8 == sums[first].key >> 8) ++end;
    visit(sums.subspan(first, end - first));
  }
}

CellRecord Weighing(CellRecord record, double weight) {
  const auto before = static_cast<double>(record.weight);
  if (weight >= before) return record;
  record.weight = std::max<uint64_t>(1, std::llround(weight));
  for (uint64_t& sum : record.offset_sum) {
    const double scaled = static_cast<double>(sum) / before * static_cast<double>(record.weight);
    sum = std::min<uint64_t>(std::llround(scaled), record.weight * kOffsetSteps - 1);
  }
  return record;
}

// Ages the cells of one tile in turn.
class Ageing {
 public:
  Ageing(const std::vector<PeriodScans>& scans, size_t count) : scans_(scans) {
    records_.reserve(count);
  }

  void Add(std::span<const CellRecord> cell) {
    const bool aged = WeighPeriods(cell);
    for (size_t first = 0, end = 0; first < cell.size(); first = end) {
      CellRecord record{cell[first].key, INT64_MIN};
      double plain = 0;
      for (; end < cell.size() && cell[end].key == record.key; ++end) {
        const auto weight = static_cast<double>(cell[end].weight);
        const double scale = aged && IsVote(record) ? Find(cell[end]).scale : 1;
        record += scale < 1 ? Weighing(cell[end], scale * weight) : cell[end];
        plain += weight;
      }
      if (IsVote(record) && seen_again_) {
        NoteShare(record, plain, cell[end - 1]);
      } else if (IsVote(record) && ScansAfter(record, scans_) > 0) {
        not_seen_again_.push_back(records_.size());
      }
      records_.push_back(record);
    }
  }

  // What a later visit did not see again follows what it did see in the same patch.
  std::vector<CellRecord> Finish() && {
    for (const size_t i : not_seen_again_) {
      const auto it = patches_.find(PatchAndClass(records_[i]));
      if (it == patches_.end() || it->second.kept >= it->second.had) continue;
      // On a logarithmic scale, since training takes the root of a weight and caps it.
      const double lead = static_cast<double>(records_[i].weight) / kLeastWeight;
      records_[i] =
          Weighing(records_[i], kLeastWeight * std::pow(lead, it->second.kept / it->second.had));
    }
    return std::move(records_);
  }

 private:
  struct Period {
    int64_t number;
    double weight = 0, scale = 1;
  };
  // A class's shares of the cells that were seen again, before and after ageing.
  struct Patch {
    double had = 0, kept = 0;
  };

  static int PatchAndClass(const CellRecord& record) {
    return PatchOf(record) << 8 | record.class_index();
  }

  Period& Find(const CellRecord& sum) {
    const int64_t number = PeriodOf(sum.last_time_ns);
    const auto at = std::ranges::lower_bound(periods_, number, std::greater(), &Period::number);
    return at != periods_.end() && at->number == number ? *at : *periods_.insert(at, {number});
  }

  // Returns whether any period counts for less than its weight.
  bool WeighPeriods(std::span<const CellRecord> cell) {
    periods_.clear();
    for (const CellRecord& sum : cell) {
      if (IsVote(sum)) Find(sum).weight += static_cast<double>(sum.weight);
    }
    plain_ = aged_ = 0, seen_again_ = false;
    for (Period& period : periods_) {
      double later = 0, own_visit = 0;
      for (const Period& other : periods_) {
        if (other.number >= period.number + kLaterVisit) later += other.scale * other.weight;
        if (std::abs(other.number - period.number) < kLaterVisit) own_visit += other.weight;
      }
      if (const auto scans =
              static_cast<double>(ScansAfter(PatchOf(cell[0]), period.number, scans_));
          later > 0 && scans > 0) {
        const double odds = kEvenScans / scans;
        period.scale = std::min(1.0, odds * odds * odds * later / own_visit);
        seen_again_ = true;
      }
      plain_ += period.weight, aged_ += period.scale * period.weight;
    }
    return aged_ < plain_;
  }

  void NoteShare(const CellRecord& record, double plain, const CellRecord& oldest) {
    if (PeriodOf(oldest.last_time_ns) + kLaterVisit > periods_.front().number) return;
    Patch& patch = patches_[PatchAndClass(record)];
    patch.had += plain / plain_;
    patch.kept += static_cast<double>(record.weight) / aged_;
  }

  const std::vector<PeriodScans>& scans_;
  std::vector<CellRecord> records_;
  std::vector<size_t> not_seen_again_;
  absl::flat_hash_map<int, Patch> patches_;
  // Of the cell at hand.
  std::vector<Period> periods_;  // From the newest.
  double plain_ = 0, aged_ = 0;
  bool seen_again_ = false;
};

}  // namespace

void ForgetOutvoted(std::vector<CellRecord>& sums, std::vector<PeriodScans>& scans) {
  size_t count = 0;
  for (const PeriodScans& entry : scans) {
    if (ScansAfter(entry.patch, entry.period, std::span(scans).first(count)) < kScansToForget)
      scans[count++] = entry;
  }
  scans.resize(count);
  if (!HasLaterVisit(sums, scans)) return;
  std::vector<CellRecord> kept;
  kept.reserve(sums.size());
  ForEachCellOf(sums, [&](std::span<const CellRecord> cell) {
    int64_t newest_ns = INT64_MIN;
    for (const CellRecord& sum : cell)
      newest_ns = std::max(newest_ns, IsVote(sum) ? sum.last_time_ns : INT64_MIN);
    for (const CellRecord& sum : cell) {
      const int64_t period = PeriodOf(sum.last_time_ns);
      if (!IsVote(sum) || period + kLaterVisit > PeriodOf(newest_ns) ||
          ScansAfter(sum, scans) < kScansToForget) {
        kept.push_back(sum);
      }
    }
  });
  sums = std::move(kept);
}

std::vector<CellRecord> Aged(const std::vector<CellRecord>& sums,
                             const std::vector<PeriodScans>& scans) {
  if (!HasLaterVisit(sums, scans) &&
      std::ranges::adjacent_find(sums, {}, &CellRecord::key) == sums.end()) {
    return {};
  }
  Ageing ageing(scans, sums.size());
  ForEachCellOf(sums, [&ageing](std::span<const CellRecord> cell) { ageing.Add(cell); });
  std::vector<CellRecord> records = std::move(ageing).Finish();
  if (records == sums) return {};
  return records;
}

}  // namespace rvsm
