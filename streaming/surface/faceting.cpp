#include "streaming/surface/faceting.hpp"

#include "src/surface/faceting.hpp"
#include "src/surface/slack.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/surface/creases.hpp"
#include "streaming/surface/lightening.hpp"

namespace ashlar {
namespace {

/// Of the vertices, those that are `flat`. A machine part has two thirds, and a carving a third.
constexpr double least_flat_share = 0.45;
/// Deep noise hides the curvature of a carving, but grows it no facets.
constexpr double least_faceted_share = 0.2;

struct FacetTotals {
  std::uint64_t on_facets = 0;
  ASHLAR_FIELDS(on_facets)
};
using FacetLayer = Layer<Surfel, FacetTotals>;

double flat_share(Engine& engine, const StoredMesh& mesh) {
  using Counted = TotalsLayer<FacetTotals>;
  const auto kernel = [&](const Brick& brick, Output<Counted>& output, const Near<MeshLayer>&) {
    output.totals.on_facets =
        std::ranges::count_if(mesh.pieces.read(brick).vertices, [](const MeshVertex& vertex) {
          return (vertex.marks & MeshVertex::flat) != 0;
        });
  };
  const auto counted = map_bricks<Counted>(engine, {.name = "flatness", .grain = 1024, .kept = true}, kernel, reads(mesh));
  return double(counted.totals().on_facets) / double(mesh.totals().vertices);
}

/// \param wanted if not, the result is empty
FacetLayer find_facets_of(Engine& engine, const StoredMesh& mesh, const SumsLayer& sums,
                          double noise, bool wanted) {
  const auto kernel = [&](const Brick& brick, Output<FacetLayer>& output,
                          const Near<MeshLayer>& near, const Near<SumsLayer>& points) {
    if (!wanted) return;
    const std::vector<Surfel> surfels =
        find_mesh_facets(near.gathered(), points.gathered(), brick.core(),
                         {.scan_noise = float(noise / mesh.voxel())});
    write_brick(output, brick, surfels);
    output.totals.on_facets =
        std::ranges::count_if(surfels, [](const Surfel& one) { return one.is(Surfel::smooth); });
  };
  return map_bricks<FacetLayer>(
      engine,
      {.name = "facets", .options = Fingerprint::of(noise, wanted), .grain = 16, .bytes_per_voxel = 4},
      kernel, reads(mesh, faceting_halo), reads(sums, facet_halo).taking(8 * sizeof(Surfel)));
}

/// Gives a vertex the form that those of a mesh on several levels have.
void grade(MeshVertex& vertex) {
  vertex.offset = (vertex.offset >> 1) * 2;
  vertex.sample_distance = vertex.spans_hole() ? 255 : 0;
  if (vertex.spans_hole()) vertex.marks |= MeshVertex::filled;
}

/// \param asked the user's tolerance, in the data's unit
StoredMesh place_mesh(Engine& engine, const StoredMesh& mesh, const FacetLayer& surfels,
                      const std::optional<double>& asked, bool lightens) {
  const double tolerance = lightens ? asked.value_or(-1) : -1;
  Tolerance in_voxels;
  if (tolerance >= 0) in_voxels.fixed = float(tolerance / mesh.voxel());
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>&,
                          const Near<FacetLayer>& near) {
    const auto piece = mesh.pieces.read(brick);
    std::vector<MeshVertex> vertices(piece.vertices.begin(), piece.vertices.end());
    for (MeshVertex& vertex : vertices) vertex.drift = Slack::pack(in_voxels.fixed.value_or(0));
    const std::vector<Vec3f> normals =
        place_on_facets(vertices, in_key_order(near.gathered()), brick.core(), in_voxels);
    std::vector<Attributes> attributes(normals.size());
    for (std::size_t i = 0; i < normals.size(); ++i) attributes[i].normal = normals[i];
    for (MeshVertex& vertex : vertices) {
      if (lightens) {
        grade(vertex);
      } else {
        vertex.drift = 0;
      }
    }
    write_piece(output, brick, {vertices, piece.ghosts, piece.faces, attributes});
  };
  MeshTotals whole = mesh.totals().of_whole();
  whole.top_level = lightens ? most_coarsening : 0;
  return {map_bricks<MeshLayer>(engine,
                                {.name = "place",
                                 .options = Fingerprint::of(tolerance, lightens),
                                 .bytes_per_voxel = 1,
                                 .totals = whole},
                                kernel, reads(mesh), reads(surfels, placing_halo)),
          mesh.reach};
}

}  // namespace

StoredMesh facet_mesh(Engine& engine, const MethodInput& input, StoredMesh mesh, bool lightens) {
  lightens = lightens && !input.options.uniform && input.options.tolerance != 0;
  const std::optional<double>& tolerance = input.options.tolerance;
  const bool asked = lightens && tolerance;
  const bool flat = flat_share(engine, mesh) >= least_flat_share;
  if (!flat && !asked) return mesh;
  MethodInput on_mesh = input;
  on_mesh.lattice.voxel = mesh.voxel();
  const FacetLayer surfels = find_facets_of(
      engine, mesh, build_pyramid(engine, on_mesh, 1).levels[0], input.survey.noise, flat);
  const auto on_facets = double(surfels.totals().on_facets);
  if (on_facets < least_faceted_share * double(mesh.totals().vertices) && !asked) return mesh;
  mesh = split_creases(engine, place_mesh(engine, mesh, surfels, tolerance, lightens));
  return lightens ? lighten_mesh(engine, mesh, Contrast(engine, input, 1 + most_coarsening)) : mesh;
}

}  // namespace ashlar
