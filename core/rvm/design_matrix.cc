#include "core/rvm/design_matrix.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/rvm/design_matrix.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "core/packer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kRows = DesignMatrix::kBlockRows;
using Floats = hn::CappedTag<float, kRows>;
using Storage = DesignMatrix::Storage;

// Three coordinate arrays, each a multiple of kRows long.
struct Coordinates {
  explicit Coordinates(size_t size, float fill) : x(size, fill), y(size, fill), z(size, fill) {}
  std::vector<float> x, y, z;
};

template <class V>
HWY_INLINE V OneMinusSquaredDistance(const Basis& basis, V x, V y, V z) {
  const Floats d;
  const V dx = (x - hn::Set(d, basis.center.x)) * hn::Set(d, basis.inverse_width);
  const V dy = (y - hn::Set(d, basis.center.y)) * hn::Set(d, basis.inverse_width);
  const V dz = (z - hn::Set(d, basis.center.z)) * hn::Set(d, basis.inverse_height);
  return hn::NegMulAdd(dx, dx, hn::NegMulAdd(dy, dy, hn::NegMulAdd(dz, dz, hn::Set(d, 1))));
}

// Lists the blocks whose bounding box the basis reaches, and returns how many.
HWY_INLINE size_t FindBlocks(const Basis& basis, const Coordinates& low, const Coordinates& high,
                             size_t block_count, int32_t* found) {
  const Floats d;
  const hn::RebindToSigned<Floats> di;
  size_t count = 0;
  for (size_t b = 0; b < block_count; b += hn::Lanes(d)) {
    const auto x =
        hn::Clamp(hn::Set(d, basis.center.x), hn::LoadU(d, &low.x[b]), hn::LoadU(d, &high.x[b]));
    const auto y =
        hn::Clamp(hn::Set(d, basis.center.y), hn::LoadU(d, &low.y[b]), hn::LoadU(d, &high.y[b]));
    const auto z =
        hn::Clamp(hn::Set(d, basis.center.z), hn::LoadU(d, &low.z[b]), hn::LoadU(d, &high.z[b]));
    const auto reached = hn::And(OneMinusSquaredDistance(basis, x, y, z) > hn::Zero(d),
                                 hn::FirstN(d, block_count - b));
    const auto blocks = hn::BitCast(d, hn::Iota(di, 0) + hn::Set(di, static_cast<int32_t>(b)));
    hn::StoreU(hn::BitCast(di, Packer<Floats>(reached)(blocks)), di, found + count);
    count += hn::CountTrue(d, reached);
  }
  return count;
}

void FillColumns(const LocalPoint* points, size_t point_count, const Basis* candidates,
                 Storage& out) {
  const Floats d;
  const size_t block_count = out.padded_rows / kRows;
  Coordinates rows(out.padded_rows, 0), low(block_count + kRows, 1e9F),
      high(block_count + kRows, -1e9F);
  for (size_t i = 0; i < rows.x.size(); ++i) {
    const LocalPoint& p = points[std::min(i, point_count - 1)];
    const size_t b = i / kRows;
    rows.x[i] = p.x, low.x[b] = std::min(low.x[b], p.x), high.x[b] = std::max(high.x[b], p.x);
    rows.y[i] = p.y, low.y[b] = std::min(low.y[b], p.y), high.y[b] = std::max(high.y[b], p.y);
    rows.z[i] = p.z, low.z[b] = std::min(low.z[b], p.z), high.z[b] = std::max(high.z[b], p.z);
  }
  const size_t blocks_per_bit = block_count / 64 + 1;
  std::vector<uint64_t> bits(block_count);
  for (size_t b = 0; b < block_count; ++b) bits[b] = uint64_t{1} << (b / blocks_per_bit);

  std::vector<int32_t> found(block_count + kRows);
  uint32_t used = 0;
  for (DesignMatrix::Column& column : out.columns) {
    const Basis basis = *candidates++;
    if (out.blocks.size() < used + block_count) {
      out.blocks.resize(2 * (used + block_count));
      out.first_rows.resize(out.blocks.size());
    }
    column = {used, used, 0};
    const size_t count = FindBlocks(basis, low, high, block_count, found.data());
    for (size_t k = 0; k < count; ++k) {
      const size_t first = found[k] * kRows;
      auto largest = hn::Zero(d);
      for (size_t i = 0; i < kRows; i += hn::Lanes(d)) {
        const auto inside =
            hn::Max(hn::Zero(d), OneMinusSquaredDistance(basis, hn::LoadU(d, &rows.x[first + i]),
                                                         hn::LoadU(d, &rows.y[first + i]),
                                                         hn::LoadU(d, &rows.z[first + i])));
        hn::Store(inside * inside * inside, d, out.blocks[used].values + i);
        largest = hn::Max(largest, inside);
      }
      out.first_rows[used] = static_cast<int32_t>(first);
      column.footprint |= bits[found[k]];
      used += hn::AllFalse(d, largest > hn::Zero(d)) ? 0 : 1;
    }
    column.end = used;
  }
}

HWY_INLINE float Dot(const Storage& phi, const DesignMatrix::Column& column, const float* vector) {
  const Floats d;
  auto sum = hn::Zero(d);
  for (uint32_t b = column.begin; b < column.end; ++b) {
    // Each block has a sum of its own, so that the products do not wait for each other.
    const float *values = phi.blocks[b].values, *rows = vector + phi.first_rows[b];
    auto block = hn::Load(d, values) * hn::LoadU(d, rows);
    for (size_t i = hn::Lanes(d); i < kRows; i += hn::Lanes(d))
      block = hn::MulAdd(hn::Load(d, values + i), hn::LoadU(d, rows + i), block);
    sum += block;
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

void CombineColumns(const Storage& phi, const int* columns, size_t count, const double* weights,
                    float* out) {
  const Floats d;
  const DesignMatrix::Block* const blocks = phi.blocks.data();
  const int32_t* const first_rows = phi.first_rows.data();
  std::fill_n(out, phi.padded_rows, 0.0F);
  for (size_t k = 0; k < count; ++k) {
    const DesignMatrix::Column column = phi.columns[columns[k]];
    const auto weight = hn::Set(d, static_cast<float>(weights[k]));
    for (uint32_t b = column.begin; b < column.end; ++b) {
      float* const rows = out + first_rows[b];
      for (size_t i = 0; i < kRows; i += hn::Lanes(d))
        hn::StoreU(hn::MulAdd(hn::Load(d, blocks[b].values + i), weight, hn::LoadU(d, rows + i)), d,
                   rows + i);
    }
  }
}

void ProjectColumns(const Storage& phi, const int* columns, size_t count, const float* vector,
                    double* out) {
  for (size_t k = 0; k < count; ++k) out[k] = Dot(phi, phi.columns[columns[k]], vector);
}

void GramColumn(const Storage& phi, int index, const int* others, size_t count,
                const float* curvature, float* scratch, double* out) {
  const Floats d;
  const DesignMatrix::Column column = phi.columns[index];
  const DesignMatrix::Block* const blocks = phi.blocks.data();
  const int32_t* const first_rows = phi.first_rows.data();
  for (uint32_t b = column.begin; b < column.end; ++b) {
    for (size_t i = 0, row = first_rows[b]; i < kRows; i += hn::Lanes(d))
      hn::StoreU(hn::Load(d, blocks[b].values + i) * hn::LoadU(d, curvature + row + i), d,
                 scratch + row + i);
  }
  for (size_t k = 0; k < count; ++k) {
    const DesignMatrix::Column& other = phi.columns[others[k]];
    out[k] = (other.footprint & column.footprint) == 0 ? 0 : Dot(phi, other, scratch);
  }
  for (uint32_t b = column.begin; b < column.end; ++b) {
    for (size_t i = 0, row = first_rows[b]; i < kRows; i += hn::Lanes(d))
      hn::StoreU(hn::Zero(d), d, scratch + row + i);
  }
}

void ScoreColumns(const Storage& phi, const float* curvature, const float* residual, float* s,
                  float* q) {
  const Floats d;
  for (const DesignMatrix::Column& column : phi.columns) {
    auto s_sum = hn::Zero(d), q_sum = hn::Zero(d);
    for (uint32_t b = column.begin; b < column.end; ++b) {
      const size_t first = phi.first_rows[b];
      auto value = hn::Load(d, phi.blocks[b].values);
      auto s_block = value * value * hn::LoadU(d, curvature + first),
           q_block = value * hn::LoadU(d, residual + first);
      for (size_t i = hn::Lanes(d); i < kRows; i += hn::Lanes(d)) {
        value = hn::Load(d, phi.blocks[b].values + i);
        s_block = hn::MulAdd(value * value, hn::LoadU(d, curvature + first + i), s_block);
        q_block = hn::MulAdd(value, hn::LoadU(d, residual + first + i), q_block);
      }
      s_sum += s_block, q_sum += q_block;
    }
    *s++ = hn::GetLane(hn::SumOfLanes(d, s_sum));
    *q++ = hn::GetLane(hn::SumOfLanes(d, q_sum));
  }
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(FillColumns);
HWY_EXPORT(CombineColumns);
HWY_EXPORT(ProjectColumns);
HWY_EXPORT(GramColumn);
HWY_EXPORT(ScoreColumns);

void DesignMatrix::Reset(std::span<const LocalPoint> points, std::span<const Basis> candidates) {
  storage_.padded_rows =
      static_cast<int>((points.size() + kBlockRows - 1) / kBlockRows * kBlockRows);
  storage_.columns.resize(candidates.size());
  scratch_.assign(storage_.padded_rows, 0);
  HWY_DYNAMIC_DISPATCH(FillColumns)(points.data(), points.size(), candidates.data(), storage_);
}

void DesignMatrix::Combine(std::span<const int> columns, const double* weights, float* out) const {
  HWY_DYNAMIC_DISPATCH(CombineColumns)(storage_, columns.data(), columns.size(), weights, out);
}

void DesignMatrix::Project(std::span<const int> columns, const float* vector, double* out) const {
  HWY_DYNAMIC_DISPATCH(ProjectColumns)(storage_, columns.data(), columns.size(), vector, out);
}

void DesignMatrix::Gram(int column, std::span<const int> others, const float* curvature,
                        double* out) const {
  const auto gram = HWY_DYNAMIC_DISPATCH(GramColumn);
  gram(storage_, column, others.data(), others.size(), curvature, scratch_.data(), out);
}

void DesignMatrix::Score(const float* curvature, const float* residual, float* s, float* q) const {
  HWY_DYNAMIC_DISPATCH(ScoreColumns)(storage_, curvature, residual, s, q);
}

}  // namespace rvsm
#endif  // HWY_ONCE
