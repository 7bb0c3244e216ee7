// The design matrix Phi (a row per observation, a column per candidate basis) and the products of
// it that training needs. The loops are vectorised and dispatched on the CPU at run time.
#ifndef RVSM_CORE_RVM_DESIGN_MATRIX_H_
#define RVSM_CORE_RVM_DESIGN_MATRIX_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/rvm/basis.h"

namespace rvsm {

// Rows are grouped in blocks, and a column stores only the blocks its basis reaches, so the matrix
// is small when neighbouring rows are near in space. Every per-row array passed in or out has
// padded_rows() entries; inputs must be zero in the padding. Not thread-safe.
class DesignMatrix {
 public:
  static constexpr int kBlockRows = 16;

  struct alignas(64) Block {
    Block() {}  // NOLINT: left uninitialised, since Reset overwrites megabytes of these.
    float values[kBlockRows];
  };

  struct Column {
    uint32_t begin = 0, end = 0;  // Its range in Storage::blocks and Storage::first_rows.
    uint64_t footprint = 0;       // Columns with disjoint footprints share no row.
  };

  struct Storage {
    int padded_rows = 0;
    std::vector<Column> columns;
    std::vector<Block> blocks;
    std::vector<int32_t> first_rows;
  };

  // Evaluates every candidate at every point, reusing this matrix's memory.
  void Reset(std::span<const LocalPoint> points, std::span<const Basis> candidates);

  int padded_rows() const { return storage_.padded_rows; }
  int columns() const { return static_cast<int>(storage_.columns.size()); }

  // out = sum over k of weights[k] * phi_columns[k].
  void Combine(std::span<const int> columns, const double* weights, float* out) const;

  // out[k] = phi_columns[k]' * vector.
  void Project(std::span<const int> columns, const float* vector, double* out) const;

  // out[k] = phi_others[k]' * diag(curvature) * phi_column.
  void Gram(int column, std::span<const int> others, const float* curvature, double* out) const;

  // For every column m: s[m] = phi_m' * diag(curvature) * phi_m and q[m] = phi_m' * residual.
  void Score(const float* curvature, const float* residual, float* s, float* q) const;

 private:
  Storage storage_;
  mutable std::vector<float> scratch_;  // One entry a row, all zero between calls.
};

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_DESIGN_MATRIX_H_
