#include "src/surface/flats.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

/// The window is cut into columns across its plane, each two voxels square.
constexpr int columns_across = 3 * flat_edge / 2;
/// Chance leaves so many without a point. A rim, a slot or a hole leaves more.
constexpr int most_empty_columns = 2;
/// The window must hold the plane so far around a column's middle, for it to count.
constexpr float column_margin = 1;
/// Deeper noise would reach beyond the window.
constexpr float thickest_flat = 0.8F;
/// In standard deviations: a column's mean, and a single centroid, that stand out from the noise.
/// By chance, one flat in a thousand has either.
constexpr float column_deviations = 4.5F, lone_deviations = 5;
/// The variance between the columns over that within them. Noise gives 1, and this as seldom.
constexpr float most_variance_ratio = 2.4F;
/// In variances: what a bend across the window may explain, as for a facet.
constexpr float most_bend = 16;
/// Of the tolerance: the relief that a column may have in any case. Of the least tolerance, that of
/// all on average: a chord of the flat's level then lies within a seventh of the tolerance.
constexpr float column_relief = 0.7F, mean_relief = 0.35F;
/// Scan lines on a plane spread less than this across it. A row of rods spreads more.
constexpr float thickest_lines = 0.1F;
/// The second spread of a single line. A plane or a rod needs more.
constexpr float broadest_line = 0.2F;
/// Where the next lines are looked for, in steps of a voxel three levels up.
constexpr int overview_step = 2 * flat_edge, overview_steps = 3;
/// Centroids to a voxel's face. With fewer, relief hides in the noise; but then the next level
/// suits the points, and may judge them.
constexpr float least_flat_density = 0.75F;
/// In points. A heap of them must not outweigh its surroundings.
constexpr std::uint32_t most_centroid_weight = 64;

/// From the corner of its cube.
struct Centroid {
  Vec3f position;
  float weight = 0;
  Direction sight;
};

/// The centroids, in cubes of `flat_edge` voxels.
class Cubes {
 public:
  struct Cube {
    Moments moments;
    Vec3i sights;
    std::uint32_t first = 0, end = 0, points = 0;
    bool blind = false;  ///< Whether some voxel has no direction.
  };

  Cubes(std::span<const VoxelSum> voxels, const BitGrid& wanted) : numbers_(wanted.box()) {
    std::vector<std::uint16_t> owners(voxels.size());
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      const Vec3i at = voxels[i].key.cell() >> flat_levels;
      if (!wanted.box().contains(at) || !wanted[at]) continue;
      if (numbers_[at] == 0) {
        numbers_[at] = cubes_.size();
        cubes_.emplace_back();
      }
      ++cubes_[owners[i] = numbers_[at]].end;
    }
    std::uint32_t count = 0;
    for (Cube& cube : cubes_) cube.first = cube.end = std::exchange(count, count + cube.end);
    centroids_.resize(count);
    for (std::size_t i = 0; i < voxels.size(); ++i) {
      if (owners[i] != 0) add(voxels[i], cubes_[owners[i]]);
    }
  }

  /// Calls `visit(cube, its corner from that of the middle one)` for those that have points.
  template <class Visit>
  void for_each_around(Vec3i at, const Visit& visit) const {
    for_each_voxel(Box::around({}, 1), [&](Vec3i step) {
      if (const int number = numbers_[at + step]; number != 0)
        visit(cubes_[number], (step * flat_edge).as<float>());
    });
  }
  const Cube& operator[](Vec3i at) const { return cubes_[numbers_[at]]; }
  [[nodiscard]] std::span<const Centroid> centroids(const Cube& cube) const {
    return std::span(centroids_).subspan(cube.first, cube.end - cube.first);
  }

 private:
  void add(const VoxelSum& voxel, Cube& cube) {
    const Vec3i corner = (voxel.key.cell() >> flat_levels) * (flat_edge * subvoxel);
    const std::uint32_t weight = std::min(voxel.count, most_centroid_weight);
    const Centroid& centroid = centroids_[cube.end++] = {
        (voxel.position() - corner).as<float>() * (1.0F / subvoxel), float(weight), voxel.outward};
    cube.moments.add(centroid.position, centroid.weight);
    cube.sights += voxel.outward.as<int>();
    cube.points += std::min<std::uint32_t>(voxel.count, UINT16_MAX);
    cube.blind = cube.blind || voxel.outward == Direction{};
  }

  Grid<std::uint16_t> numbers_;
  std::vector<Cube> cubes_{1};  ///< The first stands for the empty ones.
  std::vector<Centroid> centroids_;
};

int main_axis(Vec3f normal) {
  const Vec3f size = max(normal, -normal);
  return size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
}

/// How the centroids of a window lie to its plane.
class Residuals {
 public:
  Residuals(const Cubes& cubes, Vec3i at, Vec3f centre, Vec3f normal)
      : centre_(centre), normal_(normal), axis_(main_axis(normal)) {
    const int u = (axis_ + 1) % 3, v = (axis_ + 2) % 3;
    cubes.for_each_around(at, [&](const Cubes::Cube& cube, Vec3f corner) {
      const float height = dot(centre - corner, normal);
      Column* const first = &columns_[(int(corner[v]) + flat_edge) / 2 * columns_across +
                                      (int(corner[u]) + flat_edge) / 2];
      for (const Centroid& centroid : cubes.centroids(cube)) {
        const float residual = dot(centroid.position, normal) - height;
        Column& column =
            first[int(centroid.position[v] >= 2) * columns_across + int(centroid.position[u] >= 2)];
        column.weight += centroid.weight;
        column.sum += centroid.weight * residual;
        ++column.centroids;
        squares_ += centroid.weight * residual * residual;
        farthest_ = std::max(farthest_, std::abs(residual));
        least_sight_ = std::min(least_sight_, dot(centroid.sight.as<float>(), normal));
      }
    });
  }

  [[nodiscard]] bool seen_from_behind() const { return least_sight_ < -127 * clear_incidence; }

  /// The noise is what is left within the columns, so shape does not count as noise.
  /// \return the centroids to a voxel's face, unless there is more than noise, or a gap
  [[nodiscard]] std::optional<float> density_if_flat(float scan_noise, float tolerance) const {
    float between = 0, weight = 0;
    int freedom = 0, filled = 0;
    for (const Column& column : columns_) {
      if (column.centroids == 0) continue;
      between += column.sum * column.sum / column.weight;
      weight += column.weight;
      freedom += column.centroids - 1;
      ++filled;
    }
    if (freedom < filled) return std::nullopt;
    const float variance = std::max((squares_ - between) / float(freedom), scan_noise * scan_noise);
    const float relief = column_relief * tolerance,
                mean = mean_relief * std::min(tolerance, least_tolerance);
    if (between > std::max(most_variance_ratio * variance * float(filled), mean * mean * weight) ||
        bend() > std::max(most_bend * variance, mean * mean * weight) ||
        farthest_ > lone_deviations * std::sqrt(variance) + relief)
      return std::nullopt;
    int counted = 0, empty = 0, centroids = 0;
    for (int i = 0; i < int(columns_.size()); ++i) {
      if (!holds_plane(i)) continue;
      const Column& column = columns_[i];
      if (column.sum * column.sum >
          column.weight * std::max(column_deviations * column_deviations * variance,
                                   relief * relief * column.weight))
        return std::nullopt;
      ++counted;
      empty += int(column.centroids == 0);
      centroids += column.centroids;
    }
    if (empty > most_empty_columns || centroids == 0) return std::nullopt;
    return float(centroids) * std::abs(normal_[axis_]) / float(4 * counted);
  }

 private:
  struct Column {
    float weight = 0, sum = 0;
    int centroids = 0;
  };

  /// How much of the squared residuals the three terms of second order explain.
  [[nodiscard]] float bend() const {
    constexpr float middle = (columns_across - 1) / 2.0F,
                    mean_square = (columns_across * columns_across - 1) / 12.0F;
    Vec3f sums, weights = Vec3f::all(1e-6F);
    for (int i = 0; i < int(columns_.size()); ++i) {
      const int row = i / columns_across;
      const float u = float(i % columns_across) - middle, v = float(row) - middle;
      const Vec3f terms{u * u - mean_square, u * v, v * v - mean_square};
      sums += terms * columns_[i].sum;
      weights +=
          Vec3f{terms.x * terms.x, terms.y * terms.y, terms.z * terms.z} * columns_[i].weight;
    }
    return sums.x * sums.x / weights.x + sums.y * sums.y / weights.y + sums.z * sums.z / weights.z;
  }

  [[nodiscard]] bool holds_plane(int column) const {
    const int row = column / columns_across;
    Vec3f middle = centre_;
    middle[(axis_ + 1) % 3] = float(2 * (column % columns_across) + 1 - flat_edge);
    middle[(axis_ + 2) % 3] = float(2 * row + 1 - flat_edge);
    const float height = centre_[axis_] - dot(middle - centre_, normal_) / normal_[axis_];
    return std::abs(height - flat_edge / 2.0F) < 1.5F * flat_edge - column_margin;
  }

  Vec3f centre_, normal_;
  int axis_;
  std::array<Column, std::size_t{columns_across} * columns_across> columns_{};
  float squares_ = 0, farthest_ = 0, least_sight_ = 0;
};

struct Flat {
  Surfel surfel;
  float density;  ///< See `least_flat_density`.
};

/// \param axes of the window around the cube
std::optional<Flat> flat_at(const Cubes& cubes, Vec3i at, const Axes<float>& axes,
                            const FlatRule& rule, Evidence evidence) {
  const Cubes::Cube& own = cubes[at];
  if ((evidence == Evidence::sights && own.blind) || axes.spread.x > thickest_flat ||
      axes.spread.y < flat_edge / 2.0F)
    return std::nullopt;
  const auto count = float(own.end - own.first);
  const Vec3f sight = own.sights.as<float>() / (127 * count);
  const float outward = evidence == Evidence::sights ? dot(axes.normal, sight) : 0;
  if (evidence == Evidence::sights && is_grazed(outward, axes.spread.x)) return std::nullopt;
  const Vec3f normal = outward < 0 ? -axes.normal : axes.normal;
  const Residuals residuals(cubes, at, axes.centre, normal);
  const std::optional<float> density = residuals.density_if_flat(
      rule.scan_noise,
      std::min(rule.tolerance.at(rule.scan_noise), Tolerance{}.at(rule.scan_noise)));
  if (!density || (evidence == Evidence::sights && residuals.seen_from_behind()))
    return std::nullopt;

  Surfel surfel{.key = CellKey(at * flat_edge),
                .flags = std::uint16_t(Surfel::rising | (outward != 0 ? Surfel::oriented : 0)),
                .scan_direction = pack_direction(sight),
                .points = std::uint16_t(std::min<std::uint32_t>(own.points, UINT16_MAX))};
  surfel.area = std::uint8_t(std::clamp(
      Surfel::area_unit * count / (*density * flat_edge * flat_edge), 1.0F, 2 * Surfel::area_unit));
  const Vec3f centroid = own.moments.centre().as<float>();
  surfel.place((centroid - normal * dot(centroid - axes.centre, normal)) / flat_edge -
               Vec3f::all(0.5F));
  surfel.set_normal(normal);
  surfel.set_noise(std::max(axes.spread.x, rule.scan_noise) / flat_edge);
  return Flat{surfel, *density};
}

/// Whether the points of a window leave no voxel of some cube's face empty, as those beside a rim
/// do.
bool has_dense_patch(const Cubes& cubes, Vec3i at, int axis) {
  std::array<unsigned, std::size_t{3} * flat_edge> rows{};
  cubes.for_each_around(at, [&](const Cubes::Cube& cube, Vec3f corner) {
    for (const Centroid& centroid : cubes.centroids(cube)) {
      const Vec3i voxel = (centroid.position + corner + Vec3f::all(flat_edge)).as<int>();
      rows[std::min(voxel[(axis + 1) % 3], int(rows.size()) - 1)] |= 1U << voxel[(axis + 2) % 3];
    }
  });
  static_assert(flat_edge == 4);
  for (std::size_t i = 0; i + flat_edge <= rows.size(); ++i) {
    const unsigned all = rows[i] & rows[i + 1] & rows[i + 2] & rows[i + 3];
    if ((all & all >> 1U & all >> 2U & all >> 3U) != 0) return true;
  }
  return false;
}

/// Whether a plane meets more points in each of eight directions.
/// \param occupied voxels of `overview_step`
bool goes_on(Vec3f place, Vec3f normal, const BitGrid& occupied, Vec3i corner) {
  constexpr int reach = overview_halo * flat_edge;
  const Frame frame(normal);
  const auto meets_points = [&](Vec3f way) {
    for (int step = 1; step <= overview_steps; ++step) {
      // The plane may pass just beside their voxel.
      for (const float height : {-1.0F, 1.0F}) {
        const Vec3f at =
            place + way * float(step * overview_step) + normal * height + Vec3f::all(reach);
        if (occupied[(corner + at.as<int>() - Vec3i::all(reach)) >> (flat_levels + 1)]) return true;
      }
    }
    return false;
  };
  return std::ranges::all_of(
      std::array{frame.u, frame.v, normalized(frame.u + frame.v), normalized(frame.u - frame.v)},
      [&](Vec3f way) { return meets_points(way) && meets_points(-way); });
}

/// Where scan lines cross or touch, they make specks of planes, which would be meshed on this
/// level.
bool holds_only_lines(const Cubes& cubes, Vec3i at, const Axes<float>& axes,
                      const BitGrid& occupied) {
  if (axes.spread.y < broadest_line) return true;
  return axes.spread.x < thickest_lines && !has_dense_patch(cubes, at, main_axis(axes.normal)) &&
         goes_on(cubes[at].moments.centre().as<float>(), axes.normal, occupied, at * flat_edge);
}

}  // namespace

std::vector<Surfel> split_off_flats(std::span<const VoxelSum> voxels, const BitGrid& taken,
                                    const FlatRule& rule, Evidence evidence,
                                    std::vector<VoxelSum>& due) {
  const Box core = taken.box().coarser(flat_levels);
  BitGrid candidates(core), spared(core), served(core);
  for (const VoxelSum& voxel : due) candidates.set(voxel.key.cell() >> flat_levels);
  (taken | rule.needed).for_each_stretch([&](Vec3i first, int length) {
    spared.fill(Box{first, first + Vec3i{length, 1, 1}}.coarser(flat_levels));
  });
  if (!(candidates -= spared).any()) return {};
  BitGrid occupied(core.grown(overview_halo).coarser(1));
  for (const VoxelSum& cube : rule.cubes) occupied.set(cube.key.cell() >> 1);
  const Cubes cubes(voxels, candidates.cropped(core.grown(1)).dilated_cube(1));
  std::vector<Surfel> flats;
  candidates.for_each([&](Vec3i at) {
    Moments all;
    cubes.for_each_around(
        at, [&](const Cubes::Cube& cube, Vec3f corner) { all.add(cube.moments, corner); });
    const Axes<float> axes = all.axes();
    const std::optional<Flat> flat = flat_at(cubes, at, axes, rule, evidence);
    if (flat && flat->density >= least_flat_density) flats.push_back(flat->surfel);
    served.set_if(at, flat || holds_only_lines(cubes, at, axes, occupied));
  });
  std::erase_if(due,
                [&](const VoxelSum& voxel) { return served[voxel.key.cell() >> flat_levels]; });
  return flats;
}

Surfel raise_flat(Surfel surfel, Vec3i parent) {
  surfel.key = CellKey(parent);
  if (++surfel.coarsening == flat_levels)
    surfel.flags ^=
        Surfel::rising | Surfel::flat | Surfel::resolved | Surfel::accepted | Surfel::smooth;
  return surfel;
}

}  // namespace ashlar
