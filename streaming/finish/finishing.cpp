#include "streaming/finish/finishing.hpp"

#include <algorithm>

#include "src/mesh/edit/islands.hpp"
#include "src/mesh/fit/smoothing.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar {
namespace {

constexpr int smoothing_steps = 4;
constexpr int relaxing_steps = 8;

std::vector<Task> plan_pruning(const StoredMesh& mesh, const Layer& parts, const Layer& joined,
                               IslandRule rule) {
  const Components components(joined);
  const auto stray = [largest = joined.total("largest_support"), rule](PartWeight w) {
    return is_island(w, largest, rule);
  };
  const auto prune = [=](const Brick& brick, const IndexEntry& entry, TaskOutput& output) {
    const Record record = mesh.pieces.map(entry);
    const PieceView piece = view_piece(record);
    const auto component = components.of_parts(parts.number_of(parts.find(brick.at).front()));
    std::vector<bool> keep;
    for (const std::uint32_t part : label_parts(piece, brick.edge).of_vertex) {
      keep.push_back(!stray(components.weights()[component[part]]));
    }
    const MeshPiece kept = keep_vertices(piece, keep);
    write_piece(output, brick, kept.vertices, kept.ghosts, kept.faces);
  };
  const std::span<const PartWeight> weights = components.weights();
  return with_components(
      piece_tasks(mesh, 128, 0, prune),
      double(std::ssize(weights) - std::count_if(weights.begin(), weights.end(), stray)));
}

Layer label_pieces(Engine& engine, const StoredMesh& mesh) {
  const auto label = [&](const Brick& brick, const IndexEntry& entry, TaskOutput& output) {
    const Record record = mesh.pieces.map(entry);
    write_parts(output.shard(), {{brick.at}, 0, 0, {}},
                label_parts(view_piece(record), brick.edge, mesh.reach).parts);
  };
  return engine.run(
      {"islands", {}, {mesh.pieces}, [&] { return piece_tasks(mesh, 256, 0, label); }});
}

Window centroid_window(const Brick& brick, const FitOptions& options, int attempt) {
  const int level = options.level(attempt);
  const Vec3l origin = brick.corner() >> level;
  const Vec3i corner = (brick.corner() - origin * (1 << level)).as<int>();
  return {origin, brick.core().moved(corner).grown(options.halo(attempt)).coarser(level),
          brick.edge};
}

void fit_patch(MeshPatch& patch, const Brick& brick, const Pyramid& pyramid,
               const FitOptions& options) {
  const Rings rings(patch);
  smooth(patch, rings, smoothing_steps, options.wound);
  const std::vector<Vec3f> normals =
      options.wound ? vertex_normals(patch, rings) : unsigned_normals(patch, rings);
  fit_vertices({std::span(patch.vertices).first(patch.own_vertices), normals, options}, brick,
               pyramid, options);
}

/// A stage that moves vertices. \param move returns the piece's vertices, and maybe more after them
Stage moving_stage(const std::string& name, const StoredMesh& mesh, std::size_t grain, int halo,
                   const std::function<std::vector<MeshVertex>(const Brick&)>& move,
                   const std::function<std::size_t(const Brick&)>& more_memory = {}) {
  const auto job = [=](const Brick& brick, const IndexEntry& entry, TaskOutput& output) {
    const Record record = mesh.pieces.map(entry);
    const PieceView piece = view_piece(record);
    std::vector<MeshVertex> vertices = move(brick);
    vertices.resize(piece.vertices.size());
    write_piece(output, brick, vertices, piece.ghosts, piece.faces);
  };
  return {name, {}, {mesh.pieces}, [=] {
            return with_components(piece_tasks(mesh, grain, halo, job, more_memory),
                                   mesh.pieces.total("components"));
          }};
}

}  // namespace

PrunedMesh remove_islands(Engine& engine, const StoredMesh& mesh, IslandRule rule) {
  const Layer parts = label_pieces(engine, mesh);
  const Layer joined = join_parts(engine, "islands", parts, mesh.lattice.brick_edge);
  const Layer kept = engine.run({"prune",
                                 Fingerprint::of(rule.samples_per_vertex, rule.ample_support),
                                 {mesh.pieces, parts, joined},
                                 [&] { return plan_pruning(mesh, parts, joined, rule); }});
  engine.drop({parts, joined});
  return {{kept, mesh.lattice, mesh.reach},
          std::size_t(joined.total("components") - kept.total("components"))};
}

std::uint64_t count_components(Engine& engine, const StoredMesh& mesh) {
  return std::uint64_t(
      join_parts(engine, "islands", label_pieces(engine, mesh), mesh.lattice.brick_edge)
          .total("components"));
}

StoredMesh smooth_and_fit(Engine& engine, const StoredMesh& mesh, const Pyramid& pyramid,
                          const FitOptions& options) {
  constexpr int fit_halo = smoothing_halo(smoothing_steps) + normals_halo;
  Stage fitting = moving_stage(
      "fit", mesh, 16, fit_halo,
      [&](const Brick& brick) {
        MeshPatch patch = gather_patch(mesh.pieces, brick, fit_halo);
        fit_patch(patch, brick, pyramid, options);
        return std::move(patch.vertices);
      },
      [&](const Brick& brick) { return memory_to_fit(brick, pyramid, options); });
  depend_on_fit(fitting, pyramid, options);
  const StoredMesh fitted{engine.run(fitting), mesh.lattice};

  constexpr int relax_halo = smoothing_halo(relaxing_steps);
  const Layer relaxed =
      engine.run(moving_stage("relax", fitted, 24, relax_halo, [&](const Brick& brick) {
        MeshPatch patch = gather_patch(fitted.pieces, brick, relax_halo);
        smooth(patch, Rings(patch), relaxing_steps, options.wound);
        return std::move(patch.vertices);
      }));
  engine.drop({fitted.pieces});
  return {relaxed, mesh.lattice};
}

void fit_vertices(PointFit fit, const Brick& brick, const Pyramid& pyramid,
                  const FitOptions& options) {
  for (int attempt = 0; attempt < options.attempts; ++attempt) {
    const int level = options.level(attempt);
    const Window window = centroid_window(brick, options, attempt);
    const CentroidGrid centroids(gather<VoxelSum>(pyramid.levels[level], window), window.box, level,
                                 (brick.corner() - window.origin * (1 << level)).as<int>());
    if (!fit.attempt(attempt, centroids)) break;
  }
}

std::size_t memory_to_fit(const Brick& brick, const Pyramid& pyramid, const FitOptions& options) {
  const Window window = centroid_window(brick, options, 0);
  return 8 * window.box.volume() + 80 * count_near(pyramid.levels[options.level(0)], window);
}

void depend_on_fit(Stage& stage, const Pyramid& pyramid, const FitOptions& options) {
  stage.options = Fingerprint::of(options.radius, options.noise, options.points_per_voxel,
                                  options.trust, options.slack);
  for (int attempt = 0; attempt < options.attempts; ++attempt) {
    stage.inputs.push_back(pyramid.levels[options.level(attempt)]);
  }
}

}  // namespace ashlar
