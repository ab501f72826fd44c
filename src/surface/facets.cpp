#include "src/surface/facets.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>

#include "src/grid/bit_grid.hpp"

namespace ashlar {
namespace {

/// Beyond a few points, a centroid's error is no longer noise, but how the scans disagree.
constexpr float most_sample_weight = 4;
/// Of the voxels around one that no facet has. With so many on facets, it is an outlier or the mean
/// of two faces, and no shape of its own.
constexpr float surrounded_share = 0.6F;
/// In voxels: how far the mean of two faces can lie from both.
constexpr float farthest_absorbed = 0.5F;

/// And in standard deviations: anything farther off stands out from the noise, though it is alone.
constexpr float absorbed_deviations = 8;
/// The cosines of 5 and 37 degrees. Noise turns a plane by less, and a crease by more.
constexpr float gentlest_bend = 0.996F, sharpest_bend = 0.8F;
/// Of a facet's voxels, those beside such a bend. A face with a shallow ridge on one side has
/// fewer.
constexpr float most_gentle_share = 0.2F;

struct Placed {
  int facet = GrownFacets::none;
  Vec3f position;
};

/// On the facet that has most of the cell's samples.
Placed place_cell(const SampleBlock& block, const GrownFacets& grown,
                  const SampleBlock::Cell& cell) {
  const std::span facets =
      std::span(grown.of_sample).subspan(cell.first_sample, cell.end_sample - cell.first_sample);
  Placed placed;
  for (std::ptrdiff_t most = 0; const int facet : facets) {
    const std::ptrdiff_t count = std::ranges::count(facets, facet);
    if (facet == GrownFacets::none || count <= most) continue;
    most = count;
    placed.facet = facet;
  }
  for (std::size_t i = 0; i < facets.size(); ++i) {
    if (facets[i] == placed.facet) placed.position += block.samples[cell.first_sample + i].position;
  }
  placed.position = placed.position / float(std::ranges::count(facets, placed.facet));
  return placed;
}

/// A face ends in creases, or where its points do. What bends away gently all round is only a patch
/// of a curved surface, which local planes follow better.
void keep_faces(const SampleBlock& block, const FacetOptions& options, GrownFacets& grown) {
  struct Border {
    int cells = 0, gentle = 0;
  };
  std::vector<Border> borders(grown.facets.size());
  const auto facet_of = [&](const SampleBlock::Cell& cell) {
    return grown.of_sample[cell.first_sample];
  };
  const auto normal_of = [&](int facet, Vec3f at) {
    return grown.facets[facet].normal(grown.facets[facet].foot(at));
  };
  // Between a facet and what a voxel lies on. A voxel that has no plane tells nothing.
  const auto cosine = [&](int facet, std::uint16_t number) {
    const SampleBlock::Cell& other = block.cells[number];
    const bool free = facet_of(other) == GrownFacets::none;
    if (facet_of(other) == facet || (free && !other.is_accepted())) return 1.0F;
    const Vec3f at = block.samples[other.first_sample].position;
    return std::abs(
        dot(normal_of(facet, at), free ? other.surfel->normal() : normal_of(facet_of(other), at)));
  };
  for (const SampleBlock::Cell& cell : block.cells) {
    const int facet = facet_of(cell);
    if (facet == GrownFacets::none || options.keeps_patches || !grown.facets[facet].oriented)
      continue;
    ++borders[facet].cells;
    // Local planes round a crease off, so the bend must still be gentle one voxel farther.
    borders[facet].gentle += int(std::ranges::any_of(block.around(cell), [&](std::uint16_t near) {
      return cosine(facet, near) < gentlest_bend &&
             std::ranges::all_of(block.around(block.cells[near]), [&](std::uint16_t far) {
               return cosine(facet, far) > sharpest_bend;
             });
    }));
  }
  for (int& facet : grown.of_sample) {
    if (facet == GrownFacets::none) continue;
    const bool patch =
        float(borders[facet].gentle) > most_gentle_share * float(borders[facet].cells);
    if (patch || !grown.facets[facet].oriented) facet = GrownFacets::none;
  }
}

/// Chance leaves a few voxels out of a facet, and a crease those that hold both of its faces.
void absorb_surrounded(const SampleBlock& block, GrownFacets& grown) {
  const std::vector<int> before = grown.of_sample;
  for (const SampleBlock::Cell& cell : block.cells) {
    if (!Box::cube(facet_block).contains(cell.at) ||
        std::find(&before[cell.first_sample], before.data() + cell.end_sample, GrownFacets::none) ==
            before.data() + cell.end_sample)
      continue;
    boost::container::small_vector<int, 8> facets;
    float all = 0, taken = 0;
    for (const std::uint16_t near : block.around(cell)) {
      for (auto i = block.cells[near].first_sample; i < block.cells[near].end_sample; ++i) {
        if (before[i] != GrownFacets::none && std::ranges::count(facets, before[i]) == 0)
          facets.push_back(before[i]);
      }
    }
    if (facets.empty()) continue;
    for (const std::uint16_t near : block.around(cell)) {
      for (const std::uint16_t other : block.around(block.cells[near])) {
        ++all;
        taken += float(before[block.cells[other].first_sample] != GrownFacets::none);
      }
    }
    if (taken < surrounded_share * all) continue;
    for (auto i = cell.first_sample; i < cell.end_sample; ++i) {
      if (before[i] != GrownFacets::none) continue;
      float least = farthest_absorbed;
      for (const int facet : facets) {
        const float distance =
            std::abs(grown.facets[facet].foot(block.samples[i].position).distance);
        if (distance < least && distance < absorbed_deviations * grown.facets[facet].noise)
          std::tie(least, grown.of_sample[i]) = std::pair(distance, facet);
      }
    }
  }
}

bool is_on_one_facet(const GrownFacets& grown, const SampleBlock::Cell& cell) {
  const auto first = grown.of_sample.begin() + cell.first_sample;
  return std::all_of(first, grown.of_sample.begin() + cell.end_sample,
                     [&](int facet) { return facet == *first; });
}

/// Farther off, the level had its reasons not to take the points, such as a second layer.
bool is_near_accepted(const SampleBlock& block, const SampleBlock::Cell& cell) {
  return cell.is_accepted() || std::ranges::any_of(block.around(cell), [&](std::uint16_t near) {
           return std::ranges::any_of(block.around(block.cells[near]), [&](std::uint16_t far) {
             return block.cells[far].is_accepted();
           });
         });
}

void fit_block(const SampleBlock& block, Vec3i corner, const FacetOptions& options,
               std::vector<Surfel>& surfels) {
  GrownFacets grown = grow_facets(block, options);
  keep_faces(block, options, grown);
  absorb_surrounded(block, grown);
  for (const SampleBlock::Cell& cell : block.cells) {
    if (!Box::cube(facet_block).contains(cell.at) ||
        (cell.surfel != nullptr && cell.surfel->is_risen()))
      continue;
    const bool covered = cell.surfel != nullptr && !cell.is_accepted();
    if (covered ? !is_on_one_facet(grown, cell) : !is_near_accepted(block, cell)) continue;
    Surfel surfel =
        cell.is_accepted()
            ? *cell.surfel
            : Surfel{.key = CellKey(cell.at + corner),
                     .flags = std::uint16_t(Surfel::oriented | (covered ? Surfel::hidden : 0)),
                     .area = std::uint8_t(Surfel::area_unit)};
    const Placed placed = place_cell(block, grown, cell);
    if (placed.facet != GrownFacets::none) {
      const Facet& facet = grown.facets[placed.facet];
      const Facet::Foot foot = facet.foot(placed.position);
      const Vec3f normal = facet.normal(foot);
      surfel.set_normal(normal);
      surfel.place(placed.position - normal * foot.distance - cell.at.as<float>() -
                   Vec3f::all(0.5F));
      surfel.set_noise(facet.noise);
      surfel.thickness = 0;
      surfel.flags |= Surfel::smooth;
    }
    if (surfel.is(Surfel::accepted | Surfel::smooth)) surfels.push_back(surfel);
  }
}

}  // namespace

std::vector<Sample> samples_of(std::vector<VoxelSum> sums, int below, bool sights) {
  sums = in_key_order(std::move(sums));
  std::vector<Sample> samples;
  samples.reserve(sums.size());
  for (const VoxelSum& sum : sums) {
    const Vec3i cell = sum.key.cell() >> below;
    samples.push_back(
        {CellKey(cell),
         (sum.position() - cell * (subvoxel << below)).as<float>() / float(subvoxel << below),
         sights ? unpack_direction(sum.outward) : Vec3f{},
         std::min(float(sum.count), most_sample_weight)});
  }
  if (below > 0) std::ranges::stable_sort(samples, {}, &Sample::key);
  return samples;
}

std::vector<Surfel> fit_facets(std::span<const Surfel> surfels, std::span<const Sample> samples,
                               Box core, const FacetOptions& options) {
  BitGrid due({core.low / facet_block, core.high / facet_block});
  std::vector<Surfel> fitted;
  for_each_in_box(surfels, core, [&](const Surfel& surfel) {
    if (surfel.is_risen()) {
      fitted.push_back(surfel);
    } else if (surfel.is(Surfel::accepted)) {
      due.set(surfel.key.cell() / facet_block);
    }
  });
  due.for_each([&](Vec3i block) {
    fit_block(SampleBlock(samples, surfels, block * facet_block), block * facet_block, options,
              fitted);
  });
  std::ranges::sort(fitted, {}, &Surfel::key);
  return fitted;
}

}  // namespace ashlar
