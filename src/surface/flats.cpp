#include "src/surface/flats.hpp"

#include <algorithm>
#include <array>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <optional>

#include "src/geometry/local_fit.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

/// A neighbourhood is cut into columns across its plane, each two voxels square.
constexpr int columns_across = 3 * flat_edge / 2;
/// Chance leaves so many without a point. A rim, a slot or a hole leaves more.
constexpr int most_empty_columns = 2;
/// It must hold the plane so far around a column's middle, for it to count.
constexpr float column_margin = 1;
/// Deeper noise would reach beyond the neighbourhood.
constexpr float thickest_flat = 0.8F;
/// In standard deviations: a column's mean, and a single centroid, that stand out from the noise.
/// By chance, one flat in a thousand has either.
constexpr float column_deviations = 4.5F, lone_deviations = 5;
/// The variance between the columns over that within them. Noise gives 1, and this as seldom.
constexpr float most_variance_ratio = 2.4F;
/// In variances: what a bend across the neighbourhood may explain, as for a facet.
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
Vec3f place_in_cube(const VoxelSum& voxel) {
  const Vec3i corner = (voxel.key.cell() >> flat_levels) * (flat_edge * subvoxel);
  return (voxel.position() - corner).as<float>() * (1.0F / subvoxel);
}

/// The sums of the centroids in `flat_edge` voxels each way.
struct Cube {
  struct Octant {
    Vec3f sum;
    float weight = 0;
    int centroids = 0;
  };
  Moments moments;
  std::array<Octant, 8> octants{};
  std::array<std::uint16_t, 3> shadows{};  ///< Along each axis, a bit for each row that has any.
  Vec3i sights;
  std::uint32_t centroids = 0, points = 0;
  bool blind = false;  ///< Whether some voxel has no direction.

  void add(const VoxelSum& voxel) {
    static_assert(flat_edge == 4);
    const Vec3i cell = voxel.key.cell(), at{cell.x & 3, cell.y & 3, cell.z & 3};
    const Vec3f place = place_in_cube(voxel);
    const auto weight = float(std::min(voxel.count, most_centroid_weight));
    moments.add(place, weight);
    Octant& octant = octants[at.x / 2 + at.y / 2 * 2 + at.z / 2 * 4];
    octant = {octant.sum + place * weight, octant.weight + weight, octant.centroids + 1};
    shadows[0] |= 1U << (4 * at.z + at.y);
    shadows[1] |= 1U << (4 * at.x + at.z);
    shadows[2] |= 1U << (4 * at.y + at.x);
    sights += voxel.outward.as<int>();
    ++centroids;
    points += std::min<std::uint32_t>(voxel.count, UINT16_MAX);
    blind = blind || voxel.outward == Direction{};
  }
  [[nodiscard]] Vec3f sight() const { return sights.as<float>() / float(127 * centroids); }
};

/// The cubes that have points, among one and the 26 around it.
struct Neighbourhood {
  struct Member {
    const Cube* cube;
    Vec3i step;
  };
  const Cube& own;
  boost::container::static_vector<Member, 27> members = {};
  Axes<float> axes = {};
  float weight = 0;
};

class Cubes {
 public:
  Cubes(std::span<const VoxelSum> voxels, const BitGrid& wanted) : numbers_(wanted.box()) {
    for (const VoxelSum& voxel : voxels) {
      const Vec3i at = voxel.key.cell() >> flat_levels;
      if (!wanted.box().contains(at) || !wanted[at]) continue;
      if (numbers_[at] == 0) {
        cubes_.emplace_back();
        numbers_[at] = cubes_.size();
      }
      cubes_[numbers_[at] - 1].add(voxel);
    }
  }

  [[nodiscard]] Neighbourhood around(Vec3i at) const {
    Neighbourhood near{cubes_[numbers_[at] - 1]};
    Moments all;
    for_each_voxel(Box::around({}, 1), [&](Vec3i step) {
      const int number = numbers_[at + step];
      if (number == 0) return;
      near.members.push_back({&cubes_[number - 1], step});
      all.add(cubes_[number - 1].moments, (step * flat_edge).as<float>());
    });
    near.axes = all.axes();
    near.weight = all.weight();
    return near;
  }

 private:
  Grid<std::uint16_t> numbers_;  ///< From 1.
  std::vector<Cube> cubes_;
};

int main_axis(Vec3f normal) {
  const Vec3f size = max(normal, -normal);
  return size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
}

/// How the centroids of a neighbourhood lie to its plane.
class Residuals {
 public:
  explicit Residuals(const Neighbourhood& near)
      : centre_(near.axes.centre),
        normal_(near.axes.normal),
        axis_(main_axis(normal_)),
        squares_(near.axes.spread.x * near.axes.spread.x * near.weight) {
    const int u = (axis_ + 1) % 3, v = (axis_ + 2) % 3;
    for (const auto& [cube, step] : near.members) {
      const float height = dot(centre_ - (step * flat_edge).as<float>(), normal_);
      const int first = 2 * ((step[v] + 1) * columns_across + step[u] + 1);
      for (int i = 0; i < 8; ++i) {
        const Cube::Octant& octant = cube->octants[i];
        Column& column = columns_[first + (i >> v & 1) * columns_across + (i >> u & 1)];
        column.weight += octant.weight;
        column.sum += dot(octant.sum, normal_) - height * octant.weight;
        column.centroids += octant.centroids;
      }
    }
  }

  struct Flatness {
    float density;   ///< See `least_flat_density`.
    float farthest;  ///< From the plane: a centroid beyond this is of something else.
  };

  /// The noise is what is left within the columns, so shape does not count as noise.
  /// \return nothing if there is more than noise, or a gap
  [[nodiscard]] std::optional<Flatness> judge(float scan_noise, float tolerance) const {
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
        bend() > std::max(most_bend * variance, mean * mean * weight))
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
    return Flatness{float(centroids) * std::abs(normal_[axis_]) / float(4 * counted),
                    lone_deviations * std::sqrt(variance) + relief};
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
  float squares_;
  std::array<Column, std::size_t{columns_across} * columns_across> columns_{};
};

struct Flat {
  Surfel surfel;
  Residuals::Flatness flatness;
  bool spoilt = false;

  /// Of a voxel of its cube. What was seen from behind is the other face of a thin wall.
  void check(const VoxelSum& voxel) {
    const Vec3f offset =
        place_in_cube(voxel) - (surfel.from_centre() + Vec3f::all(0.5F)) * flat_edge;
    spoilt = spoilt || std::abs(dot(offset, surfel.normal())) > flatness.farthest ||
             (surfel.is(Surfel::oriented) &&
              dot(unpack_direction(voxel.outward), surfel.normal()) < -clear_incidence);
  }
};

std::optional<Flat> flat_in(const Neighbourhood& near, Vec3i at, const FlatRule& rule,
                            Evidence evidence) {
  const Axes<float>& axes = near.axes;
  if (axes.spread.x > thickest_flat || axes.spread.y < flat_edge / 2.0F) return std::nullopt;
  const bool sights = evidence == Evidence::sights;
  const float outward = sights ? dot(axes.normal, near.own.sight()) : 0;
  const Vec3f normal = outward < 0 ? -axes.normal : axes.normal;
  const auto is_behind = [&](const Neighbourhood::Member& one) {
    return dot(one.cube->sight(), normal) < -clear_incidence;
  };
  if (sights && (near.own.blind || is_grazed(outward, axes.spread.x) ||
                 std::ranges::any_of(near.members, is_behind)))
    return std::nullopt;
  const auto flatness = Residuals(near).judge(
      rule.scan_noise,
      std::min(rule.tolerance.at(rule.scan_noise), Tolerance{}.at(rule.scan_noise)));
  if (!flatness) return std::nullopt;

  Surfel surfel{.key = CellKey(at * flat_edge),
                .flags = std::uint16_t(Surfel::rising | (sights ? Surfel::oriented : 0)),
                .scan_direction = pack_direction(near.own.sight()),
                .points = std::uint16_t(std::min<std::uint32_t>(near.own.points, UINT16_MAX))};
  const float area = float(near.own.centroids) / (flatness->density * flat_edge * flat_edge);
  surfel.area = std::uint8_t(std::clamp(Surfel::area_unit * area, 1.0F, 2 * Surfel::area_unit));
  const Vec3f centroid = near.own.moments.centre().as<float>();
  surfel.place((centroid - normal * dot(centroid - axes.centre, normal)) / flat_edge -
               Vec3f::all(0.5F));
  surfel.set_normal(normal);
  surfel.set_noise(std::max(axes.spread.x, rule.scan_noise) / flat_edge);
  return Flat{surfel, *flatness};
}

/// Whether the points somewhere fill a square as wide as a cube, as those beside a rim do.
bool has_dense_patch(const Neighbourhood& near) {
  const int axis = main_axis(near.axes.normal);
  std::array<unsigned, std::size_t{3} * flat_edge> rows{};
  for (const auto& [cube, step] : near.members) {
    const Vec3i corner = (step + Vec3i::all(1)) * flat_edge;
    for (int row = 0; row < flat_edge; ++row)
      rows[corner[(axis + 2) % 3] + row] |= (cube->shadows[axis] >> flat_edge * row & 15U)
                                            << corner[(axis + 1) % 3];
  }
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
bool holds_only_lines(const Neighbourhood& near, Vec3i at, const BitGrid& occupied) {
  if (near.axes.spread.y < broadest_line) return true;
  return near.axes.spread.x < thickest_lines && !has_dense_patch(near) &&
         goes_on(near.own.moments.centre().as<float>(), near.axes.normal, occupied, at * flat_edge);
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
  std::vector<Flat> found;
  Grid<std::uint16_t> numbers(core);  // From 1.
  candidates.for_each([&](Vec3i at) {
    const Neighbourhood near = cubes.around(at);
    if (const std::optional<Flat> flat = flat_in(near, at, rule, evidence)) {
      found.push_back(*flat);
      numbers[at] = found.size();
    } else {
      served.set_if(at, holds_only_lines(near, at, occupied));
    }
  });
  for (const VoxelSum& voxel : voxels) {
    const Vec3i at = voxel.key.cell() >> flat_levels;
    if (core.contains(at) && numbers[at] != 0) found[numbers[at] - 1].check(voxel);
  }
  std::vector<Surfel> flats;
  for (const auto& [surfel, flatness, spoilt] : found) {
    const bool rises = flatness.density >= least_flat_density;
    if (spoilt || rule.levels_above < (rises ? flat_levels : 1)) continue;
    served.set(surfel.key.cell() >> flat_levels);
    if (rises) flats.push_back(surfel);
  }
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
