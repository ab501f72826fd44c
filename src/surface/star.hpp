// The faces around one vertex, and what a collapse would do to them, eight faces at a time.
// Lengths are in voxels.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstddef>

#include "src/geometry/vector_lanes.hpp"

namespace ashlar {

class Star {
 public:
  static constexpr std::size_t most_spokes = 16;
  /// An equilateral triangle has 1. No collapse makes a face thinner, unless one was before.
  static constexpr float thinnest_shape = 0.12F;
  /// The cosine by which a collapse may turn a face.
  static constexpr float most_turn = 0.5F;

  /// \param open whether no face joins the last spoke to the first
  /// \param spoke_of gives the way to each neighbour, counter-clockwise
  template <class SpokeOf>
  Star(std::size_t spokes, bool open, const SpokeOf& spoke_of)
      : spokes_(spokes), faces_(spokes - std::size_t(open)) {
    assert(spokes <= most_spokes);
    std::array<float, most_spokes + 1> x{}, y{}, z{};
    for (std::size_t i = 0; i < spokes; ++i) {
      const Vec3f spoke = spoke_of(i);
      x[i] = spoke.x;
      y[i] = spoke.y;
      z[i] = spoke.z;
    }
    x[spokes] = x[0];
    y[spokes] = y[0];
    z[spokes] = z[0];
    for (std::size_t i = 0; i < spokes; i += lane_count) {
      Sector& sector = sectors_[i / lane_count];
      sector.first = {load_lanes(&x[i]), load_lanes(&y[i]), load_lanes(&z[i])};
      sector.second = {load_lanes(&x[i + 1]), load_lanes(&y[i + 1]), load_lanes(&z[i + 1])};
      sector.areas = cross(sector.first, sector.second);
      sector.sizes = norm(sector.areas);
      const Lanes shapes = shapes_of(sector.sizes, sector.first, sector.second);
      least_shape_ =
          std::min(least_shape_, least_of(either(mask_of(all_faces() >> i), shapes, Lanes{} + 1)));
    }
  }

  [[nodiscard]] Vec3f spoke(std::size_t i) const {
    return sectors_[i / lane_count].first[i % lane_count];
  }

  /// Twice that of its faces, and never zero.
  [[nodiscard]] float area() const {
    float sum = 1e-20F;
    for (std::size_t i = 0; i < faces_; ++i) sum += size_of(i);
    return sum;
  }

  /// Calls `visit(spoke, length, swept)` for those that are shorter than the first limit, or along
  /// which the faces would sweep less than the second. That is six times a volume.
  template <class Visit>
  void for_each_spoke_under(float length, float swept, const Visit& visit) const {
    for (std::size_t first = 0; first < spokes_; first += lane_count) {
      const VectorLanes& spokes = sectors_[first / lane_count].first;
      Lanes volumes{};
      for (std::size_t i = 0; i < faces_; ++i) volumes += magnitudes_of(dot(spokes, area_of(i)));
      const Lanes lengths = norm(spokes);
      const unsigned under = bits_of(below(lengths, length) | below(volumes, swept));
      for_each_bit(under & ((1U << spokes_) - 1) >> first,
                   [&](int lane) { visit(first + lane, lengths[lane], volumes[lane]); });
    }
  }

  /// How far the surface moves if the vertex goes to the end of a spoke; infinite if a face would
  /// fold or be too thin. An old face and its new one are apart by their volume over the larger
  /// area.
  [[nodiscard]] float step_along(std::size_t number) const {
    const Vec3f to = spoke(number);
    const unsigned staying =
        all_faces() & ~(1U << number | 1U << (number > 0 ? number : spokes_) >> 1U);
    float step = 0;
    for (std::size_t i = 0; i < faces_; i += lane_count) {
      const Sector& old = sectors_[i / lane_count];
      const VectorLanes a = old.first - to, b = old.second - to, areas = cross(a, b);
      const Lanes after = norm(areas);
      const IntLanes counted = mask_of(staying >> i);
      // The sum turns a negative zero into a positive one.
      const IntLanes spoilt = ~below(0.0F, after) |
                              below(dot(areas, old.areas) + 0, most_turn * old.sizes * after) |
                              below(shapes_of(after, a, b), least_shape_);
      if (bits_of(spoilt & counted) != 0) return INFINITY;
      const Lanes steps =
          magnitudes_of(dot(old.areas, to)) / either(below(old.sizes, after), after, old.sizes);
      step = std::max(step, -least_of(only_where(counted, -steps)));
    }
    return step;
  }

  /// Whether two neighbouring faces point against each other.
  [[nodiscard]] bool is_folded() const {
    for (std::size_t i = spokes_ - faces_; i < faces_; ++i) {
      const std::size_t before = (i > 0 ? i : faces_) - 1;
      if (dot(area_of(before), area_of(i)) < -most_turn * size_of(before) * size_of(i)) return true;
    }
    return false;
  }

 private:
  /// Eight faces.
  struct Sector {
    VectorLanes first, second, areas;
    Lanes sizes;  ///< The lengths of the areas.
  };

  [[gnu::always_inline]] static Lanes shapes_of(const Lanes& sizes, const VectorLanes& a,
                                                const VectorLanes& b) {
    return 3.4641F * sizes / (dot(a, a) + dot(b, b) + dot(a - b, a - b) + 1e-20F);
  }
  [[nodiscard]] unsigned all_faces() const { return (1U << faces_) - 1; }
  [[nodiscard]] Vec3f area_of(std::size_t face) const {
    return sectors_[face / lane_count].areas[face % lane_count];
  }
  [[nodiscard]] float size_of(std::size_t face) const {
    return sectors_[face / lane_count].sizes[face % lane_count];
  }

  std::size_t spokes_, faces_;
  std::array<Sector, most_spokes / lane_count> sectors_;
  float least_shape_ = thinnest_shape;
};

}  // namespace ashlar
