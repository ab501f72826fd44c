#include "src/methods/graded/denial.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <tuple>

#include "src/base/union_find.hpp"
#include "src/grid/parts.hpp"
#include "src/surface/flats.hpp"

namespace ashlar::graded {
namespace {

/// Neighbouring tiles are of one thing if their normals differ by under 60 degrees.
constexpr float least_pooled_cosine = 0.5F;
/// In voxels: and if neither lies farther than this before the other.
constexpr float most_pooled_step = 2.5F;
/// So many lines of sight deny a surface: fewer may be false returns. Each view that hit it asks
/// for some more, since with many sparse views a few pass any edge by chance.
constexpr float least_passes = 3, passes_per_attesting_view = 1;
/// A few stray reflections may deny some tiles, but never so many times.
constexpr int least_spreading_passes = 14;
/// In voxels: a plane goes on in a tile that lies so near to it.
constexpr float most_anchor_step = 0.7F;
/// A mirror has so many tiles. Its plane goes on along three of its four sides, give or take.
constexpr std::size_t least_mirror_tiles = 9;
constexpr double least_anchored_sides = 2.2;

template <class Visit>
void for_each_pooled(std::span<const Tile> tiles, const Tile& tile, const Visit& visit) {
  const Vec3f normal = unpack_direction(tile.normal);
  for_each_in_box(tiles, Box::around(tile.key.cell(), Tile::edge), [&](const Tile& other) {
    if (dot(unpack_direction(other.normal), normal) > least_pooled_cosine &&
        std::abs(dot(other.centre() - tile.centre(), normal)) < most_pooled_step)
      visit(other);
  });
}

std::optional<DeniedTile> deny(std::span<const Tile> tiles, const Tile& tile) {
  DeniedTile denied{tile.key, tile.centre(), tile.normal, tile.area};
  bool reflected = false;
  sight::Views within = 0;
  for_each_pooled(tiles, tile, [&](const Tile& other) {
    denied.attesting |= other.hit;
    within |= other.hit_within;
    reflected = reflected || other.reflected != 0;
  });
  denied.reflection = reflected && (tile.reflected != 0 ? within : denied.attesting) == 0;
  int passes = 0, from_front = 0;
  for_each_pooled(tiles, tile, [&](const Tile& other) {
    for (const sight::Views views : other.passed)
      passes += std::popcount(views & ~denied.attesting);
    denied.witnesses |= other.passed[0] & ~denied.attesting;
    from_front += other.from_front;
  });
  denied.from_behind = from_front == 0;
  denied.spreads = !denied.reflection && passes >= least_spreading_passes;
  const bool moved = float(passes) >= least_passes + passes_per_attesting_view *
                                                         float(std::popcount(denied.attesting));
  return moved || denied.reflection ? std::optional(denied) : std::nullopt;
}

// At its edges and creases, no line passes squarely through a thing. So a denial spreads, to tiles
// that no other views hit, in these ways and in this order.
bool is_skirted(const DeniedTile& from, const Tile& tile) {
  return (tile.hit & ~from.attesting) == 0 && (tile.skirted & from.witnesses) != 0;
}
bool continues_face(const DeniedTile& from, const Tile& tile) {
  const Vec3f normal = unpack_direction(from.normal);
  return (tile.hit_within & ~from.attesting) == 0 &&
         dot(unpack_direction(tile.normal), normal) > least_pooled_cosine &&
         std::abs(dot(tile.centre() - from.centre, normal)) < most_anchor_step;
}
constexpr std::array spreading{is_skirted, is_skirted, continues_face, continues_face};
static_assert(spreading.size() == denial_spread);

template <class Reaches>
void spread_denial(std::span<const Tile> tiles, Box box, Reaches reaches,
                   std::vector<DeniedTile>& denied) {
  std::vector<DeniedTile> added;
  for (const DeniedTile& from : denied) {
    if (!from.spreads) continue;
    for_each_in_box(
        tiles, Box::around(from.key.cell(), Tile::edge).clipped(box), [&](const Tile& tile) {
          if (!reaches(from, tile) || find_key<DeniedTile>(denied, tile.key) != nullptr) return;
          DeniedTile& one =
              added.emplace_back(DeniedTile{tile.key, tile.centre(), tile.normal, tile.area});
          one.attesting = from.attesting;
          one.witnesses = from.witnesses;
          one.spread_to = one.spreads = true;
        });
  }
  denied.insert(denied.end(), added.begin(), added.end());
  std::ranges::stable_sort(denied, {}, &DeniedTile::key);
  const auto same = [](const DeniedTile& a, const DeniedTile& b) { return a.key == b.key; };
  denied.erase(std::unique(denied.begin(), denied.end(), same), denied.end());
}

bool is_in_doubt(const Tile& tile) { return tile.passed[0] != 0 || tile.reflected != 0; }

Vec3d centre_in_world(const PlacedTile& placed, double voxel) {
  return ((placed.cube * Tile::edge).as<double>() + placed.tile.centre.as<double>()) *
         std::ldexp(voxel, placed.level);
}

struct Group {
  DeniedRegion region;
  Vec3d centre, normal;
  std::size_t tiles = 0, anchored = 0;
  sight::Views attesting = 0, witnesses = 0;
};

/// Of the tiles that touch, also across one level, and that `go_together`.
template <class Together>
std::vector<Group> group_tiles(std::vector<PlacedTile>& tiles, double voxel,
                               const Together& go_together) {
  const auto place = [](const PlacedTile& one) { return std::pair(one.level, one.cube); };
  std::ranges::sort(
      tiles, {}, [&](const PlacedTile& one) { return std::pair(place(one), one.tile.key.slot()); });
  UnionFind joined(tiles.size());
  for (std::uint32_t i = 0; i < tiles.size(); ++i) {
    for_each_voxel({{0, -1, -1}, {2, 2, 2}}, [&](Vec3i step) {
      const int up = step.x;
      const Vec3l first = (tiles[i].cube >> up) + Vec3l{step.y, step.z, -1};
      const std::pair last(tiles[i].level + up, first + Vec3l{0, 0, 2});
      for (auto other = std::ranges::lower_bound(tiles, std::pair(last.first, first), {}, place);
           other != tiles.end() && place(*other) <= last; ++other) {
        if (go_together(tiles[i].tile, other->tile)) joined.unite(i, other - tiles.begin());
      }
    });
  }
  const UnionFind::Sets sets = std::move(joined).sets();
  std::vector<Group> groups(sets.count);
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    const DeniedTile& tile = tiles[i].tile;
    const double own_voxel = std::ldexp(voxel, tiles[i].level);
    const Vec3d centre = centre_in_world(tiles[i], voxel);
    Group& group = groups[sets.of[i]];
    group.region.bounds.add(Bounds{centre, centre}.grown(Tile::edge * own_voxel * 3 / 4));
    group.region.area += tile.area * own_voxel * own_voxel;
    group.region.reflection = tile.reflection;
    group.centre += (centre - group.centre) / double(++group.tiles);
    group.normal += tile.normal.as<double>();
    group.anchored += int(tile.anchored);
    group.attesting |= tile.attesting;
    group.witnesses |= tile.witnesses;
  }
  return groups;
}

}  // namespace

std::vector<DeniedTile> deny_tiles(std::span<const Tile> tiles, Box core) {
  const Box judged = core.grown(denial_halo - Tile::edge);
  Grid<std::uint8_t> doubts(judged.grown(2 * Tile::edge).coarser(2));
  for (const Tile& tile : tiles) {
    if (is_in_doubt(tile))
      for_each_voxel(Box::around(tile.key.cell() >> 2, 1), [&](Vec3i at) { doubts[at] = 1; });
  }
  std::vector<DeniedTile> denied;
  for_each_in_box(tiles, judged, [&](const Tile& tile) {
    if (doubts[tile.key.cell() >> 2] == 0) return;
    if (const std::optional<DeniedTile> one = deny(tiles, tile)) denied.push_back(*one);
  });
  for (DeniedTile& one : denied) {
    if (!core.contains(one.key.cell())) continue;
    const Vec3f normal = unpack_direction(one.normal);
    for_each_pooled(tiles, *find_key(tiles, one.key), [&](const Tile& other) {
      one.anchored =
          one.anchored || (find_key<DeniedTile>(denied, other.key) == nullptr &&
                           dot(unpack_direction(other.normal), normal) > Surfel::crease_cosine &&
                           std::abs(dot(other.centre() - one.centre, normal)) < most_anchor_step);
    });
  }
  for (const auto reaches : spreading) spread_denial(tiles, judged, reaches, denied);
  std::erase_if(denied, [&](const DeniedTile& one) { return !core.contains(one.key.cell()); });
  return denied;
}

void drop_denied(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied) {
  std::erase_if(surfels, [&](const Surfel& surfel) {
    return find_key(denied, Tile::key_for(surfel)) != nullptr;
  });
}

void drop_hidden(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied, Vec3i corner,
                 int below) {
  for (const DeniedTile& tile : denied) {
    const Box cube = Box::cube(Tile::edge).moved(corner + tile.key.cell()).coarser(below);
    for_each_in_box(std::span<const Surfel>(surfels), cube.clipped(Box::cube(largest_brick)),
                    [&](const Surfel& surfel) {
                      if (surfel.is(Surfel::hidden) &&
                          dot(unpack_direction(tile.normal), surfel.normal()) > least_pooled_cosine)
                        surfels[&surfel - surfels.data()].flags = 0;
                    });
  }
  std::erase_if(surfels, [](const Surfel& surfel) { return surfel.flags == 0; });
}

void drop_flats(std::vector<Surfel>& surfels, std::span<const DeniedTile> denied, Vec3i corner) {
  static_assert(flat_edge == Tile::edge);
  for (const DeniedTile& tile : denied) {
    const Box beside =
        Box::around((corner + tile.key.cell()) >> flat_levels, 1).clipped(Box::cube(largest_brick));
    if (!tile.spreads || beside.empty()) continue;
    const Vec3f normal = unpack_direction(tile.normal);
    const Vec3f centre = (tile.centre + corner.as<float>()) / flat_edge - Vec3f::all(0.5F);
    for_each_in_box(std::span<const Surfel>(surfels), beside, [&](const Surfel& surfel) {
      const Vec3f way = surfel.from_origin() - centre;
      if (surfel.is_risen() && dot(normal, surfel.normal()) > Surfel::crease_cosine &&
          std::abs(dot(way, surfel.normal())) * flat_edge < most_anchor_step)
        surfels[&surfel - surfels.data()].flags = 0;
    });
  }
  std::erase_if(surfels, [](const Surfel& surfel) { return surfel.flags == 0; });
}

std::vector<DeniedRegion> join_denied(std::vector<PlacedTile> tiles, double voxel) {
  const auto alike = [](const DeniedTile& a, const DeniedTile& b) {
    return a.reflection == b.reflection;
  };
  std::vector<DeniedRegion> regions;
  for (const Group& group : group_tiles(tiles, voxel, alike)) {
    if (group.region.area > 0) regions.push_back(group.region);
  }
  std::ranges::stable_sort(regions, std::greater{}, &DeniedRegion::area);
  return regions;
}

std::vector<sight::Mirror> find_mirrors(std::vector<PlacedTile> tiles, double voxel) {
  std::erase_if(tiles, [](const PlacedTile& one) { return one.tile.spread_to; });
  const std::vector<Group> faces =
      group_tiles(tiles, voxel, [](const DeniedTile& a, const DeniedTile& b) {
        return a.from_behind == b.from_behind &&
               dot(unpack_direction(a.normal), unpack_direction(b.normal)) > Surfel::crease_cosine;
      });
  std::erase_if(tiles, [](const PlacedTile& one) { return !one.tile.from_behind; });
  std::vector<sight::Mirror> mirrors;
  for (const Group& wall : group_tiles(tiles, voxel, [](const DeniedTile&a, const DeniedTile&b) {
         return dot(unpack_direction(a.normal), unpack_direction(b.normal)) > Surfel::crease_cosine;
       })) {
    if (wall.tiles < least_mirror_tiles ||
        double(wall.anchored) < least_anchored_sides * std::sqrt(double(wall.tiles)))
      continue;
    const Vec3d normal = normalized(wall.normal);
    double phantom_area = 0;
    for (const Group& face : faces) {
      if ((face.attesting & wall.witnesses) != 0 && (face.witnesses & wall.attesting) != 0 &&
          dot(face.centre - wall.centre, normal) > 0 && !wall.region.bounds.contains(face.centre))
        phantom_area += face.region.area;
    }
    if (phantom_area > wall.region.area / 2)
      mirrors.push_back({wall.region.bounds, wall.centre, normal, wall.witnesses});
  }
  return mirrors;
}

}  // namespace ashlar::graded
