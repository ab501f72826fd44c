#include "streaming/export/nearest_data.hpp"

#include <map>
#include <numeric>

#include "src/base/vectorised.hpp"
#include "src/points/ball_batch.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

/// A colour within reach on this many levels is better than an intensity right at the vertex, or
/// a station without photographs would speckle what another has photographed.
constexpr int near_colour_levels = 2;
/// Of a vertex that nothing coloured is near.
constexpr std::array<std::uint8_t, 3> neutral_grey{128, 128, 128};

using Vertices = std::vector<std::uint32_t>;

/// Finds the values of gathered voxels in their records.
class FieldLookup {
 public:
  FieldLookup(const SumsLayer& layer, Vec3l origin)
      : owners_(layer), origin_(origin), edge_(layer.lattice().brick_edge) {}

  double value(const VoxelSum& voxel, std::size_t field) {
    const Vec3l cell = origin_ + voxel.key.cell().as<std::int64_t>();
    const Brick brick{cell >> std::countr_zero(unsigned(edge_)), edge_};
    const auto owner = owners_.of(brick, CellKey((cell - brick.corner()).as<int>()));
    const Array<VoxelSum> voxels = owner.record->voxels;
    return owner.record
        ->values[field * voxels.size() + (find_key(voxels, owner.key) - voxels.data())];
  }

 private:
  Owners<SumsLayer> owners_;
  Vec3l origin_;
  int edge_;
};

constexpr auto any_voxel = [](FieldLookup&, const VoxelSum&) { return true; };

struct Nearest {
  const VoxelSum* voxel;  ///< Null if there is none within the radius, which is then the distance.
  float distance;
};

PerLane<Nearest> find_nearest(const CentroidGrid& centroids, const Batch& batch, float radius) {
  return vectorised([&] {
    Lanes least = Lanes{} + radius * radius;
    IntLanes numbers = IntLanes{} - 1;
    for_each_near(centroids, batch.positions, batch.lanes, radius,
                  [&](const VoxelSum& voxel, const NearCentroid& near) {
                    const IntLanes nearer = below(near.squared, least);
                    least = either(nearer, near.squared, least);
                    numbers = (nearer & centroids.number_of(voxel)) | (~nearer & numbers);
                  });
    PerLane<Nearest> nearest{};
    for (int i = 0; i < lane_count; ++i)
      nearest[i] = {numbers[i] < 0 ? nullptr : &centroids[numbers[i]], std::sqrt(least[i])};
    return nearest;
  });
}

struct Search {
  std::span<const MeshVertex> vertices;
  const Brick& brick;
  int up;

  /// Finds the nearest centroid that is accepted, on the finest level that has one within reach.
  /// \param take called as `take(vertex, FieldLookup&, voxel or null, distance)`, on each level
  /// \return the vertices that have none
  template <class Accept, class Take>
  Vertices run(Vertices left, const Pyramid& pyramid, int begin, int end, const Accept& accept,
               const Take& take) const {
    const int first = brick.level + up;
    const Window place{up < 0 ? brick.corner() * 2 : brick.corner() >> up, {}};
    const auto position = [&](std::uint32_t i) {
      return up < 0 ? vertices[i].position() * 2 : vertices[i].position() >> up;
    };
    for (int level = begin;
         level < end && first + level < int(pyramid.levels.size()) && !left.empty(); ++level) {
      const Vec3l origin = place.origin >> level;
      const Vec3i corner = place.remainder(level);
      Box box{Vec3i::all(INT_MAX), Vec3i::all(INT_MIN)};
      for (const std::uint32_t i : left) {
        const Vec3i cell = (position(i) + corner * subvoxel) >> (subvoxel_bits + level);
        box = {min(box.low, cell), max(box.high, cell + Vec3i::all(1))};
      }
      box = box.grown(search_cells + 1);
      FieldLookup around(pyramid.levels[first + level], origin);
      std::vector<VoxelSum> voxels =
          gather(pyramid.levels[first + level], {origin, box.clipped(CellKey::range)});
      std::erase_if(voxels, [&](const VoxelSum& voxel) { return !accept(around, voxel); });
      const CentroidGrid centroids(voxels, box, level, corner);
      for (const int cells : {1, 2, search_cells}) {
        if (level > 0 && cells < search_cells) continue;
        const auto radius = float(cells << level);
        const double voxel = pyramid.levels[first].lattice().voxel;
        for_each_batch(std::exchange(left, {}), position, std::max(4.0F, radius),
                       [&](const Batch& batch) {
                         const PerLane<Nearest> nearest = find_nearest(centroids, batch, radius);
                         for_each_bit(batch.lanes, [&](int lane) {
                           const auto [found, distance] = nearest[lane];
                           if (found != nullptr || cells == search_cells)
                             take(batch.items[lane], around, found, float(distance * voxel));
                           if (found == nullptr) left.push_back(batch.items[lane]);
                         });
                       });
      }
    }
    return left;
  }
};

/// For the vertices whose nearest points have none.
void look_for_colours(const Search& search, Vertices left, const ScanData& data,
                      std::span<Attributes> attributes) {
  std::erase_if(
      left, [&](std::uint32_t i) { return attributes[i].colour != std::array<std::uint8_t, 3>{}; });
  const auto look = [&](const Pyramid& pyramid, int begin, int end) {
    left = search.run(
        std::move(left), pyramid, begin, end,
        [](FieldLookup&, const VoxelSum& voxel) { return voxel.has_colour(); },
        [&](std::uint32_t i, FieldLookup&, const VoxelSum* voxel, float) {
          if (voxel != nullptr) attributes[i].colour = voxel->colour;
        });
  };
  look(data.sums, 0, near_colour_levels);
  if (data.greys) look(*data.greys, 0, near_colour_levels);
  look(data.sums, near_colour_levels, search_levels);
  if (data.greys) look(*data.greys, near_colour_levels, search_levels);
  for (const std::uint32_t i : left) attributes[i].colour = neutral_grey;
}

/// The centroids of a level that is coarser than the points lie far from most places on their
/// surface. So a vertex of such a level is measured again, from the brick that it came from.
void measure_coarsened(const Search& search, const Vertices& all, const Pyramid& sums,
                       std::span<Attributes> attributes) {
  const Brick& from = search.brick;
  const int level = from.level + search.up;
  struct Group {
    Vertices numbers;
    std::vector<MeshVertex> vertices;
  };
  std::map<std::pair<int, Vec3l>, Group> groups;
  for (const std::uint32_t i : all) {
    const int finer = level - search.vertices[i].coarsening(level);
    if (finer == level) continue;
    const Vec3l at = (from.corner() * subvoxel + search.vertices[i].position().as<std::int64_t>()) *
                     (std::int64_t{1} << (from.level - finer));
    const Vec3l brick = at >> (subvoxel_bits + std::countr_zero(unsigned(from.edge)));
    Group& group = groups[{finer, brick}];
    group.numbers.push_back(i);
    group.vertices.push_back({CellKey(Vec3i{}), (at - brick * from.edge * subvoxel).as<int>()});
  }
  for (const auto& [place, group] : groups) {
    Vertices members(group.numbers.size());
    std::iota(members.begin(), members.end(), 0U);
    const Brick brick{place.second, from.edge, place.first};
    Search{group.vertices, brick, 0}.run(
        members, sums, 0, search_levels, any_voxel,
        [&attributes, &numbers = group.numbers](std::uint32_t i, FieldLookup&, const VoxelSum*,
                                                float distance) {
          attributes[numbers[i]].distance = distance;
        });
  }
}

std::size_t memory_for_voxels(const Pyramid& sums, Box box, std::size_t voxels) {
  // The grid of centroids; a voxel as it is gathered; and its record, held while it is looked up.
  constexpr std::size_t bytes_per_cell = 5, bytes_per_voxel = 60, bytes_per_value = 32;
  return bytes_per_cell * box.volume() +
         (bytes_per_voxel + bytes_per_value * sums.labels.size()) * voxels;
}

}  // namespace

void look_for_data(const MeshPatch& patch, const Vertices& vertices, const Brick& brick, int up,
                   const ScanData& data, std::span<Attributes> attributes) {
  const Search search{patch.vertices, brick, up};
  search.run(vertices, data.sums, 0, search_levels, any_voxel,
             [&](std::uint32_t i, FieldLookup&, const VoxelSum* voxel, float distance) {
               attributes[i].distance = distance;
               if (voxel != nullptr) attributes[i].colour = voxel->colour;
             });
  measure_coarsened(search, vertices, data.sums, attributes);
  if (data.colours) look_for_colours(search, vertices, data, attributes);
}

std::vector<double> look_for_values(std::span<const MeshVertex> vertices, const Brick& brick,
                                    const Pyramid& sums) {
  const Search search{vertices, brick, 0};
  const std::size_t fields = sums.labels.size();
  std::vector<double> values(vertices.size() * fields, no_value);
  Vertices all(vertices.size());
  std::iota(all.begin(), all.end(), 0U);
  search.run(all, sums, 0, search_levels, any_voxel,
             [&](std::uint32_t i, FieldLookup& around, const VoxelSum* voxel, float) {
               for (std::size_t k = 0; voxel != nullptr && k < fields; ++k)
                 values[i * fields + k] = around.value(*voxel, k);
             });
  for (std::size_t k = 0; k < fields; ++k) {
    Vertices left = all;
    std::erase_if(left, [&](std::uint32_t i) { return !std::isnan(values[i * fields + k]); });
    search.run(
        std::move(left), sums, 0, search_levels,
        [k](FieldLookup& around, const VoxelSum& voxel) {
          return !std::isnan(around.value(voxel, k));
        },
        [&](std::uint32_t i, FieldLookup& around, const VoxelSum* voxel, float) {
          if (voxel != nullptr) values[i * fields + k] = around.value(*voxel, k);
        });
  }
  return values;
}

std::size_t memory_to_search(const Pyramid& sums, int level, const Window& window) {
  return memory_for_voxels(sums, window.box, count_near(sums.levels[level], window));
}

std::size_t memory_to_search_any(const Pyramid& sums, int level) {
  std::size_t fullest = 0, voxels = 0;
  for (const Entry entry : sums.levels[level].entries())
    fullest = std::max(fullest, entry.info.count);
  const int edge = sums.lattice().brick_edge;
  const Window window = Window::around({{}, edge}, search_cells + 2);
  for_each_brick(window, edge, [&](Vec3l, Vec3i corner) {
    voxels += std::min(fullest, Box::cube(edge).moved(corner).clipped(window.box).volume());
  });
  return memory_for_voxels(sums, window.box, voxels);
}

}  // namespace ashlar
