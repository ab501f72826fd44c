// `crust` for an object whose parts are no thicker than the noise. See docs/crust.md.
#include "src/methods/crust/envelope.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {

MethodResult run_envelope(Engine& engine, const MethodInput& input) {
  const Layer sums = build_pyramid(engine, input.points.leaves, input.lattice, 1).levels[0];
  const auto over_bricks = [&](const std::string& name, Fingerprint options, auto job) {
    return engine.run(
        {name, options, {sums}, [&] {
           BrickSet bricks(input.lattice.brick_edge);
           bricks.add_content(sums, 6);
           return bricks.tasks(
               6,
               [&](const Brick& b) { return memory_near(sums, b, crust::envelope_halo, 18, 160); },
               [&](const Brick& brick, TaskOutput& output) {
                 job(gather<VoxelSum>(sums, Window::around(brick, crust::envelope_halo)), brick,
                     output);
               });
         }});
  };
  using Voxels = std::span<const VoxelSum>;
  const double usual =
      over_bricks("density", {},
                  [](Voxels voxels, const Brick& brick, TaskOutput& output) {
                    output.tally("density", crust::summed_density(voxels, brick.core()));
                  })
          .total("density") /
      256 / double(input.points.count);
  const Layer pieces =
      over_bricks("envelope", Fingerprint::of(usual),
                  [&](Voxels voxels, const Brick& brick, TaskOutput& output) {
                    const MeshPiece piece = crust::envelope(voxels, brick.core(), usual);
                    write_piece(output, brick, piece.vertices, piece.ghosts, piece.faces);
                  });
  const PrunedMesh pruned = remove_islands(engine, {pieces, input.lattice}, {0});
  engine.drop({pieces});
  return {pruned.mesh, pruned.islands, {}};
}

}  // namespace ashlar
