#include "src/mesh/fit/bi_laplacian.hpp"

#include <algorithm>

namespace ashlar {
namespace {

/// A whole step would amplify the zigzag between neighbours that it is meant to remove.
constexpr float damping = 0.5F;

PackedPoint scaled(PackedPoint sum, float scale) {
  using Floats [[gnu::vector_size(16)]] = float;
  return __builtin_convertvector(__builtin_convertvector(sum, Floats) * scale, PackedPoint);
}

}  // namespace

inline PackedPoint BiLaplacian::sum(std::size_t i, const Row& row,
                                    const std::vector<PackedPoint>& values) {
  PackedPoint total{};
  for (const std::uint32_t other : row) total += values[other];
  return total - values[i] * int(width);
}

void BiLaplacian::find_strides(int repeats) {
  // The operator's diagonal is 1 plus the mean, over the neighbours, of 1 over their valence.
  constexpr float fixed_point = 65536;
  const std::size_t count = rows_.size();
  std::vector<PackedPoint> own(count);
  std::vector<PackedPoint> to_mean(count);
  for (std::size_t i = 0; i < count; ++i) own[i][0] = int(means_[i] * float(repeats) * fixed_point);
  apply(Pass::laplacian, own, to_mean);
  strides_.resize(count);
  for (std::size_t i = 0; i < count; ++i)
    strides_[i] = damping * means_[i] / (1 + float(own[i][0] + to_mean[i][0]) / fixed_point);
}

void BiLaplacian::apply(Pass pass, const std::vector<PackedPoint>& values,
                        std::vector<PackedPoint>& result) const {
  const std::vector<float>& scale = pass == Pass::laplacian ? means_ : strides_;
  const std::size_t count = rows_.size();
  PackedPoint* __restrict out = result.data();
  for (std::size_t i = 0; i < count; ++i) out[i] = scaled(sum(i, rows_[i], values), scale[i]);
  for (auto more = more_.begin(); more != more_.end();) {
    const std::uint32_t i = more->first;
    PackedPoint total = sum(i, rows_[i], values);
    for (; more != more_.end() && more->first == i; ++more) total += sum(i, more->second, values);
    out[i] = scaled(total, scale[i]);
  }
}

void BiLaplacian::apply(Pass pass, std::span<const std::uint32_t> vertices,
                        const std::vector<PackedPoint>& values,
                        std::vector<PackedPoint>& result) const {
  const std::vector<float>& scale = pass == Pass::laplacian ? means_ : strides_;
  for (const std::uint32_t i : vertices) {
    PackedPoint total = sum(i, rows_[i], values);
    for (auto more = std::ranges::lower_bound(more_, i, {}, &Extra::first);
         more != more_.end() && more->first == i; ++more)
      total += sum(i, more->second, values);
    result[i] = scaled(total, scale[i]);
  }
}

}  // namespace ashlar
