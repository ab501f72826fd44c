#include "streaming/finish/fitting.hpp"

#include <span>
#include <vector>

#include "src/mesh/fit/smoothing.hpp"
#include "streaming/finish/untangling.hpp"

namespace ashlar {
namespace {

constexpr int smoothing_steps = 4;
constexpr int relaxing_steps = 8;

/// Writes a piece again, with the vertices of its patch.
void write_moved(Output<MeshLayer>& output, const Brick& brick, const MeshLayer& pieces,
                 const MeshPatch& patch) {
  const auto piece = pieces.read(brick);
  write_piece(output, brick,
              {std::span(patch.vertices).first(patch.own_vertices), piece.ghosts, piece.faces});
}

}  // namespace

StoredMesh smooth_and_fit(Engine& engine, StoredMesh mesh, const Pyramid& pyramid,
                          const FitOptions& options) {
  const auto fit = [&](const Brick& brick, Output<MeshLayer>& output, const Near<MeshLayer>& near,
                       const FitReading::Fit& onto_points) {
    MeshPatch patch = near.gathered();
    const Rings rings(patch);
    smooth(patch, rings, smoothing_steps, options.wound);
    const std::vector<Vec3f> normals = options.wound
                                           ? vertex_normals(patch, rings, patch.own_vertices)
                                           : unsigned_normals(patch, rings);
    onto_points({std::span(patch.vertices).first(patch.own_vertices), normals, options});
    write_moved(output, brick, near.layer, patch);
  };
  const auto relax = [&](const Brick& brick, Output<MeshLayer>& output,
                         const Near<MeshLayer>& near) {
    MeshPatch patch = near.gathered();
    smooth(patch, Rings(patch), relaxing_steps, options.wound);
    write_moved(output, brick, near.layer, patch);
  };
  const MeshLayer rough = mesh.pieces;
  const MeshTotals whole = mesh.totals().of_whole();
  mesh.pieces = map_bricks<MeshLayer>(engine, {.name = "fit", .grain = 16, .totals = whole}, fit,
                                      reads(mesh, smoothing_halo(smoothing_steps) + normals_halo),
                                      FitReading{pyramid, options});
  mesh.pieces = map_bricks<MeshLayer>(engine, {.name = "relax", .totals = whole}, relax,
                                      reads(mesh, smoothing_halo(relaxing_steps)));
  return untangle_mesh(engine, mesh, usual_rounding(engine, mesh), rough);
}

void FitReading::declare(Stage& stage) const {
  stage.options.add(Fingerprint::of(options.radius, options.noise, options.points_per_voxel,
                                    options.trust, options.slack, options.stray, options.wound));
  for (int attempt = 0; attempt < options.attempts; ++attempt)
    stage.inputs.push_back(pyramid.levels[options.level(attempt)]);
}

FitReading::Fit FitReading::near(const Brick& brick, const Lattice& /*lattice*/) const {
  return [this, brick](PointFit fit) {
    for (int attempt = 0; attempt < options.attempts; ++attempt) {
      if (!fit.attempt(attempt, pyramid.centroids(Window::around(brick, options.halo(attempt)),
                                                  options.level(attempt))))
        break;
    }
  };
}

std::size_t FitReading::memory(const Brick& brick, const Lattice& /*lattice*/) const {
  const Window window = Window::around(brick, options.halo(0)).coarser(options.level(0));
  return 8 * window.box.volume() + 80 * count_near(pyramid.levels[options.level(0)], window);
}

}  // namespace ashlar
