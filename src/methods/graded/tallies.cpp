#include "src/methods/graded/tallies.hpp"

#include <algorithm>
#include <cmath>

#include "src/base/vectorised.hpp"

namespace ashlar::graded {
namespace {

/// The discs of a sheet then cover most of it, and seldom each other.
constexpr float disc_radius = 0.55F;
/// A line that passes within this would mostly have hit what goes on from the disc.
constexpr float skirting_radius = 1.2F;
/// A return that lies less far behind a surface may be from the same one, in a scan that disagrees.
constexpr float least_seen_depth = 3;
/// A line that crosses a plane at a smaller cosine may have passed over it, were the normal right.
constexpr float least_facet_crossing = 0.07F, least_free_crossing = 0.25F;
/// A disc overhangs the edge of its surface, so lines count only against those that have neighbours
/// of their own way all round: so many, whose mean lies this near.
constexpr int least_surrounding = 12;
constexpr float most_lopsided = 0.5F;

constexpr Box tallied = Box::cube(sight::block_edge);

}  // namespace

CellKey Tile::key_for(const Surfel& surfel) {
  const Vec3i normal = surfel.packed_normal.as<int>(), size = max(normal, -normal);
  const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  static_assert(edge == 1 << 2);
  return CellKey((surfel.key.cell() >> 2) * edge, 2 * axis + int(normal[axis] < 0));
}

float Tally::Disc::reach() { return skirting_radius; }

std::pair<float, float> Tally::Disc::span(Vec3f direction) const {
  const float middle = dot(origin, direction), half = disc_radius * norm(cross(normal, direction));
  return {middle - half, middle + half};
}

Tally::Tally(std::span<const Surfel> surfels)
    : grid_(surfels, tallied.grown(tally_halo)),
      tiles_at_(Box::cube(sight::block_edge / Tile::edge)),
      ways_(tallied.grown(1)),
      returns_(tallied.grown(sight::block_margin).coarser(1)),
      discs_(make_discs(surfels)),
      standings_(discs_.all().size()) {}

std::vector<Tally::Disc> Tally::make_discs(std::span<const Surfel> surfels) {
  struct Sum {
    Vec3f position, normal;
    float count = 0, area = 0;
  };
  std::vector<Sum> sums;
  std::vector<Disc> discs;
  discs.reserve(surfels.size());
  for_each_in_box(surfels, ways_.box(), [&](const Surfel& surfel) {
    ways_[surfel.key.cell()] = Tile::key_for(surfel).slot() + 1;
  });
  for_each_in_box(surfels, tallied, [&](const Surfel& surfel) {
    const CellKey key = Tile::key_for(surfel);
    std::uint16_t& number = tiles_at_[key.cell() / Tile::edge][key.slot()];
    if (number == 0) {
      tiles_.push_back({key});
      sums.emplace_back();
      number = tiles_.size();
    }
    const Vec3f at = surfel.key.cell().as<float>() + Vec3f::all(0.5F) + surfel.from_centre();
    Sum& sum = sums[number - 1];
    sum = {sum.position + at - key.cell().as<float>(), sum.normal + surfel.normal(), sum.count + 1,
           sum.area + (surfel.is(Surfel::accepted) ? float(surfel.area) / Surfel::area_unit : 0)};
    discs.push_back({at, surfel.normal(), &surfel, std::uint32_t(discs.size()), number - 1U});
  });
  for (std::size_t i = 0; i < sums.size(); ++i) {
    tiles_[i].normal = pack_direction(normalized(sums[i].normal));
    tiles_[i].area = std::uint8_t(std::min(255.0F, sums[i].area + 0.5F));
    tiles_[i].packed_centre =
        (sums[i].position * (Tile::centre_unit / sums[i].count)).as<std::int8_t>();
  }
  return discs;
}

bool Tally::lies_within(Vec3i voxel) const {
  const int way = ways_[voxel], axis = (way - 1) / 2;
  const Vec3i out = Vec3i::unit(axis), u = Vec3i::unit((axis + 1) % 3),
              v = Vec3i::unit((axis + 2) % 3);
  return std::ranges::all_of(
      std::array{voxel - u, voxel + u, voxel - v, voxel + v}, [&](Vec3i beside) {
        return ways_[beside] == way || ways_[beside - out] == way || ways_[beside + out] == way;
      });
}

void Tally::add(std::span<const sight::Hit> hits) {
  for (const sight::Hit hit : hits) {
    const Vec3i at = hit.voxel.as<int>();
    const sight::Views view = hit.reflected != 0 ? 0 : sight::Views{1} << hit.view;
    returns_[at >> 1] |= view;
    if (!tallied.contains(at)) continue;
    const auto& numbers = tiles_at_[at / Tile::edge];
    if (numbers == std::array<std::uint16_t, 6>{}) continue;
    // A return beside some surfels may be of any of them.
    const Box cube = Box::cube(Tile::edge).moved(at / Tile::edge * Tile::edge);
    for_each_voxel(Box::around(at, int(ways_[at] == 0)).clipped(cube), [&](Vec3i near) {
      if (ways_[near] == 0) return;
      Tile& tile = tiles_[numbers[ways_[near] - 1] - 1];
      tile.hit |= view;
      tile.reflected |= hit.reflected;
      if (near == at && (tile.hit_within & view) == 0 && lies_within(at)) tile.hit_within |= view;
    });
  }
}

sight::Views Tally::views_near(const Disc& disc) {
  std::optional<sight::Views>& known = standings_[disc.number].near;
  if (known) return *known;
  sight::Views near = 0;
  for_each_voxel(Box::around(disc.surfel->key.cell() >> 1, 1),
                 [&](Vec3i at) { near |= returns_[at]; });
  return known.emplace(near);
}

bool Tally::is_surrounded(const Disc& disc) {
  std::optional<bool>& known = standings_[disc.number].surrounded;
  if (known) return *known;
  const Vec3i cell = disc.surfel->key.cell();
  Vec3f sum;
  int count = 0;
  grid_.for_each_around(cell, tally_halo, [&](const Surfel& other) {
    if (dot(other.normal(), disc.normal) < 0.5F) return;
    sum += other.from(*disc.surfel);
    ++count;
  });
  return known.emplace(count >= least_surrounding &&
                       norm(cross(sum, disc.normal)) < most_lopsided * float(count));
}

void Tally::add(std::span<const sight::Segment> segments) {
  vectorised([&] {
    for (const sight::Segment& segment : segments) {
      const sight::Views view = sight::Views{1} << segment.view;
      discs_.for_each_passage(segment, [&](const Disc& disc, const sight::Passage& passage) {
        const Vec3f aside = passage.at - disc.origin;
        if (dot(aside, aside) > skirting_radius * skirting_radius ||
            passage.left < least_seen_depth || (views_near(disc) & view) != 0)
          return;
        Tile& tile = tiles_[disc.tile];
        tile.skirted |= view;
        if (dot(aside, aside) > disc_radius * disc_radius || passage.depth() < least_seen_depth ||
            std::abs(passage.cosine) <
                (disc.surfel->is(Surfel::smooth) ? least_facet_crossing : least_free_crossing) ||
            !is_surrounded(disc))
          return;
        std::uint16_t& count = passage.cosine > 0 ? tile.from_behind : tile.from_front;
        count += int(count < UINT16_MAX);
        for (std::size_t i = tile.passed.size() - 1; i > 0; --i)
          tile.passed[i] |= tile.passed[i - 1] & view;
        tile.passed[0] |= view;
      });
    }
  });
}

std::vector<Tile> Tally::tiles() const {
  std::vector<Tile> sorted = tiles_;
  std::ranges::sort(sorted, {}, &Tile::key);
  return sorted;
}

}  // namespace ashlar::graded
