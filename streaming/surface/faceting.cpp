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
    output.totals.on_facets = std::ranges::count_if(
        mesh.pieces.read(brick).vertices,
        [](const MeshVertex& vertex) { return (vertex.marks & MeshVertex::flat) != 0; });
  };
  const auto counted = map_bricks<Counted>(
      engine, {.name = "flatness", .grain = 1024, .kept = true}, kernel, reads(mesh));
  return double(counted.totals().on_facets) / double(mesh.totals().vertices);
}

/// Without any, if they are not `wanted`.
FacetLayer find_facets_of(Engine& engine, const MethodInput& input, const StoredMesh& mesh,
                          bool wanted) {
  if (!wanted)
    return engine.run_once<FacetLayer>({.name = "facets", .lattice = mesh.pieces.lattice()},
                                       mebibyte, [](auto&) {});
  // A whole voxel at a crease holds the mean of two faces, which lies on neither.
  const Pyramid sums =
      build_pyramid(engine, input.points.all(), {mesh.voxel() / 2, input.lattice.brick_edge}, 2);
  const FacetOptions options{.scan_noise = float(input.survey.noise / mesh.voxel())};
  const auto kernel = [&](const Brick& brick, Output<FacetLayer>& output,
                          const Near<MeshLayer>& near, const Near<SumsLayer>& voxels,
                          const Near<SumsLayer>& halves) {
    const std::vector<Surfel> surfels =
        find_mesh_facets(near.gathered(), voxels.gathered(),
                         samples_of(halves.gathered(), 1, false), brick.core(), options);
    write_brick(output, brick, surfels);
    output.totals.on_facets =
        std::ranges::count_if(surfels, [](const Surfel& one) { return one.is(Surfel::smooth); });
  };
  return map_bricks<FacetLayer>(
      engine,
      {.name = "facets",
       .options = Fingerprint::of(options.scan_noise),
       .grain = 8,
       .bytes_per_voxel = 4},
      kernel, reads(mesh, faceting_halo),
      reads(sums.levels[1], facet_halo).taking(6 * sizeof(Surfel)),
      reads(sums.levels[0], facet_halo).taking(2 * sizeof(VoxelSum) + 3 * sizeof(Sample)));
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
  const FacetLayer surfels = find_facets_of(engine, input, mesh, flat);
  const auto on_facets = double(surfels.totals().on_facets);
  if (on_facets < least_faceted_share * double(mesh.totals().vertices) && !asked) return mesh;
  mesh = split_creases(engine, place_mesh(engine, mesh, surfels, tolerance, lightens));
  return lightens ? lighten_mesh(engine, mesh, Contrast(engine, input, 1 + most_coarsening)) : mesh;
}

}  // namespace ashlar
