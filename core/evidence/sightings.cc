#include "core/evidence/sightings.h"

#include "core/bytes.h"

namespace rvsm {
namespace {

// Counts in unary, a mask a level: counts[k] holds the voxels added more than k times.
template <size_t kLevels>
void Count(const VoxelMask& voxels, std::array<VoxelMask, kLevels>& counts) {
  for (size_t k = kLevels - 1; k > 0; --k) counts[k] |= counts[k - 1] & voxels;
  counts[0] |= voxels;
}

// Two bytes that say which words are not zero, then those words.
void AppendMask(std::string& out, const VoxelMask& mask) {
  uint16_t present = 0;
  for (int w = 0; w < VoxelMask::kWords; ++w) present |= mask.words[w] != 0 ? 1 << w : 0;
  AppendFixed(out, present);
  for (const uint64_t word : mask.words) {
    if (word != 0) AppendFixed(out, word);
  }
}

VoxelMask ReadMask(ByteReader& in) {
  VoxelMask mask;
  const auto present = in.Fixed<uint16_t>();
  for (int w = 0; w < VoxelMask::kWords; ++w) {
    if ((present >> w & 1) != 0) mask.words[w] = in.Fixed<uint64_t>();
  }
  return mask;
}

}  // namespace

Sightings::Sightings(int64_t time_ns, const VoxelMask& hit, const VoxelMask& passed) {
  if (hit.any()) hits_.push_back({time_ns, hit});
  grid_.occupied = hit;
  grid_.passed[0] = passed - hit;
  if (grid_.passed[0].any()) passes_.push_back({time_ns, grid_.passed[0]});
}

template <int kKeep>
std::vector<Sightings::Scan> Sightings::KeepLatest(const std::vector<Scan>& a,
                                                   const std::vector<Scan>& b) {
  std::vector<Scan> kept;
  kept.reserve(a.size() + b.size());
  std::array<VoxelMask, kKeep> counts;
  for (auto i = a.begin(), j = b.begin(); i != a.end() || j != b.end();) {
    Scan scan = j == b.end() || (i != a.end() && i->time_ns >= j->time_ns) ? *i++ : *j++;
    if (j != b.end() && j->time_ns == scan.time_ns) scan.voxels |= (j++)->voxels;
    scan.voxels = scan.voxels - counts.back();
    if (!scan.voxels.any()) continue;
    Count(scan.voxels, counts);
    kept.push_back(scan);
  }
  return kept;
}

Sightings Sightings::Merge(const Sightings& a, const Sightings& b) {
  Sightings sum;
  sum.hits_ = KeepLatest<1>(a.hits_, b.hits_);
  sum.passes_ = KeepLatest<kPassesToClear>(a.passes_, b.passes_);
  sum.Derive();
  return sum;
}

void Sightings::Derive() {
  VoxelMask hit;  // Hit at or after the time the walk has come back to.
  std::array<VoxelMask, kPassesToClear> ever_passed;
  auto next_hit = hits_.begin();
  for (const Scan& pass : passes_) {
    for (; next_hit != hits_.end() && next_hit->time_ns >= pass.time_ns; ++next_hit) {
      hit |= next_hit->voxels;
    }
    Count(pass.voxels - hit, grid_.passed);
    if (!hits_.empty()) Count(pass.voxels, ever_passed);
  }
  for (; next_hit != hits_.end(); ++next_hit) hit |= next_hit->voxels;
  grid_.occupied = hit - grid_.passed.back();
  contested_ = hit & ever_passed.back();
}

bool Sightings::ClearedSince(int voxel, int64_t time_ns) const {
  if (!contested_.test(voxel)) return false;
  int passes = 0;
  for (const Scan& pass : passes_) {
    if (pass.time_ns <= time_ns) return false;
    if (pass.voxels.test(voxel) && ++passes == kPassesToClear) return true;
  }
  return false;
}

size_t Sightings::MemoryBytes() const {
  return sizeof(Sightings) + (hits_.capacity() + passes_.capacity()) * sizeof(Scan);
}

std::string Sightings::Encode() const {
  std::string out;
  for (const std::vector<Scan>* scans : {&hits_, &passes_}) {
    AppendVarint(out, scans->size());
    for (const Scan& scan : *scans) {
      AppendFixed(out, scan.time_ns);
      AppendMask(out, scan.voxels);
    }
  }
  return out;
}

absl::StatusOr<Sightings> Sightings::Decode(std::string_view bytes) {
  const auto damaged = [] { return absl::DataLossError("damaged occupancy evidence"); };
  Sightings sightings;
  ByteReader in(bytes);
  for (std::vector<Scan>* scans : {&sightings.hits_, &sightings.passes_}) {
    const uint64_t count = in.Varint();
    if (count > in.remaining() / 18) return damaged();
    scans->resize(count);
    for (size_t i = 0; i < count; ++i) {
      Scan& scan = (*scans)[i];
      scan.time_ns = in.Fixed<int64_t>();
      scan.voxels = ReadMask(in);
      if ((i > 0 && scan.time_ns >= (*scans)[i - 1].time_ns) ||
          scan.voxels.words.back() >> (kVoxelCount % 64) != 0) {
        return damaged();
      }
    }
  }
  if (!in.finished()) return damaged();
  sightings.Derive();
  return sightings;
}

}  // namespace rvsm
