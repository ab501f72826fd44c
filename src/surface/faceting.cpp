#include "src/surface/faceting.hpp"

#include <algorithm>
#include <tuple>

#include "src/mesh/fit/smoothing.hpp"
#include "src/surface/slack.hpp"

namespace ashlar {
namespace {

/// Of a block's vertices. With so many `flat` it is no carving, and a facet that bends away gently
/// is part of a smooth face.
constexpr float machined_share = 0.4F;
/// Points that lie farther from every vertex are strays.
constexpr float farthest_sample = 1.2F;
/// Of a fully sampled plane's weight: from here on the facets alone place a vertex.
constexpr float placing_weight = 0.05F;
/// A facet that passes farther from a vertex is the other face of a thin wall.
constexpr float farthest_facet = 1.2F;
/// Of a facet's noise. Far more points have placed it than any one vertex, so it is known so well.
constexpr float facet_error_share = 0.5F;

bool is_near_its_voxel(const MeshVertex& vertex) {
  return Box::around({}, faceted_reach).contains(vertex.offset >> subvoxel_bits);
}

/// Each voxel that has points takes the plane of the nearest vertex.
std::vector<Surfel> surfels_of_mesh(const MeshPatch& patch, std::span<const VoxelSum> sums, Box box,
                                    float noise) {
  const std::vector<Vec3f> normals = vertex_normals(patch, Rings(patch), patch.vertices.size());
  const CentroidGrid centroids(sums, box.grown(2 * faceting_halo), 0, {});
  using Nearest = std::tuple<float, CellKey, std::size_t>;
  std::vector nearest(sums.size(), Nearest{farthest_sample, {}, SIZE_MAX});
  for (std::size_t i = 0; i < normals.size(); ++i) {
    const MeshVertex& vertex = patch.vertices[i];
    if (!is_near_its_voxel(vertex) || normals[i] == Vec3f{}) continue;
    centroids.for_each_near(vertex.position(), farthest_sample, [&](const VoxelSum& sum, Vec3f to) {
      Nearest& best = nearest[centroids.number_of(sum)];
      best = std::min(best, {norm(to), vertex.key, i});
    });
  }
  std::vector<Surfel> surfels;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const std::size_t vertex = std::get<2>(nearest[i]);
    if (vertex == SIZE_MAX) continue;
    Surfel& surfel = surfels.emplace_back(Surfel{.key = sums[i].key,
                                                 .flags = Surfel::accepted | Surfel::oriented,
                                                 .area = std::uint8_t(Surfel::area_unit)});
    const Vec3f normal = normals[vertex];
    const Vec3f off = (sums[i].position() - patch.vertices[vertex].position()).as<float>();
    surfel.set_normal(normal);
    surfel.place((sums[i].centroid.as<float>() - normal * dot(normal, off)) / subvoxel -
                 Vec3f::all(0.5F));
    surfel.set_noise(noise);
  }
  return surfels;
}

/// \return the normal of its facet
Vec3f place_vertex(MeshVertex& vertex, const Blend& blend, int lane, const Tolerance& tolerance) {
  const float share = blend.crispness[lane] * std::min(1.0F, blend.weight[lane] / placing_weight);
  if (share == 0 || std::abs(blend.distance[lane]) > farthest_facet) return {};
  vertex.offset -= (blend.normal[lane] * (blend.distance[lane] * share * subvoxel)).as<int>();
  if (share < 0.5F) return {};
  vertex.drift = Slack::pack(tolerance.at(facet_error_share * blend.noise[lane]));
  if (blend.creased) vertex.marks |= MeshVertex::sharp;
  return blend.normal[lane];
}

}  // namespace

std::vector<Surfel> find_mesh_facets(const MeshPatch& patch, std::vector<VoxelSum> sums,
                                     std::span<const Sample> samples, Box core,
                                     const FacetOptions& options) {
  sums = in_key_order(std::move(sums));
  const std::vector<Surfel> planes = surfels_of_mesh(patch, sums, core, options.scan_noise);
  Grid<float> surplus({core.low / facet_block, core.high / facet_block});
  for (const MeshVertex& vertex : std::span(patch.vertices).first(patch.own_vertices)) {
    surplus[vertex.key.cell() / facet_block] +=
        float((vertex.marks & MeshVertex::flat) != 0) - machined_share;
  }
  std::vector<Surfel> surfels;
  for_each_voxel(surplus.box(), [&](Vec3i block) {
    FacetOptions here = options;
    here.keeps_patches = surplus[block] > 0;
    std::ranges::copy(
        fit_facets(planes, samples, Box::cube(facet_block).moved(block * facet_block), here),
        std::back_inserter(surfels));
  });
  return in_key_order(std::move(surfels));
}

std::vector<Vec3f> place_on_facets(std::span<MeshVertex> vertices, std::span<const Surfel> surfels,
                                   Box core, const Tolerance& tolerance) {
  std::vector<Vec3f> normals(vertices.size());
  if (surfels.empty()) return normals;
  const std::vector<Splat> splats(surfels.begin(), surfels.end());
  const SurfelGrid grid(surfels, core.grown(placing_halo));
  std::vector<std::pair<CellKey, std::size_t>> by_octet;
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    // What only spans a hole stays there. So no crease crosses the long faces of a handle's cap.
    if (is_near_its_voxel(vertices[i]) && vertices[i].support > 0)
      by_octet.emplace_back(CellKey((vertices[i].position() >> (subvoxel_bits + 1)) * 2), i);
  }
  std::ranges::sort(by_octet);
  std::vector<const Splat*> near;
  for (auto next = by_octet.begin(); next != by_octet.end();) {
    const auto batch = next;
    const Vec3i first = batch->first.cell();
    VectorLanes places{};
    for (; next != by_octet.end() && next->first == batch->first && next - batch < 8; ++next) {
      const Vec3i at = vertices[next->second].position() - (first + Vec3i::all(1)) * subvoxel;
      places.set(int(next - batch), at.as<float>() / subvoxel);
    }
    near.clear();
    grid.for_each_in(Box::cube(2).moved(first).grown(blend_reach),
                     [&](const Surfel& one) { near.push_back(&splats[&one - surfels.data()]); });
    if (std::ranges::none_of(near, &Splat::smooth)) continue;
    const Blend blend = blend_at(near, first, places);
    for (auto one = batch; one != next; ++one)
      normals[one->second] =
          place_vertex(vertices[one->second], blend, int(one - batch), tolerance);
  }
  return normals;
}

}  // namespace ashlar
