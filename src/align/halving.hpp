// Splits the points of a leaf into neighbourhoods.
#pragma once

#include <algorithm>
#include <span>

#include "src/geometry/moments.hpp"

namespace ashlar::align {

/// Partitions samples at the middle of their box's longest side.
/// \return how many lie in the first half; some lie in each. \pre there are two
template <class Sample>
std::size_t halve(std::span<Sample> samples) {
  Vec3f low = samples.front().position, high = low;
  for (const Sample& sample : samples) {
    low = min(low, sample.position);
    high = max(high, sample.position);
  }
  const Vec3f size = high - low;
  const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  const float middle = low[axis] + size[axis] / 2;
  const auto first = std::size_t(
      std::partition(samples.begin(), samples.end(),
                     [&](const Sample& sample) { return sample.position[axis] < middle; }) -
      samples.begin());
  return first % samples.size() != 0 ? first : samples.size() / 2;
}

template <class Sample>
Axes<float> axes_of_samples(std::span<Sample> samples) {
  Moments moments;
  const Vec3f origin = samples.front().position;
  for (const Sample& sample : samples) moments.add(sample.position - origin, 1);
  Axes<float> axes = moments.axes();
  axes.centre += origin;
  return axes;
}

}  // namespace ashlar::align
