#include "streaming/methods/graded/octree.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "src/methods/graded/extraction.hpp"
#include "src/methods/graded/level_map.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/methods/graded/plan.hpp"

namespace ashlar::graded {
namespace {

/// The root has no more surfels. A scan that lies across the origin has this many on every level.
constexpr std::uint64_t root_surfels = 8;
/// Above the coarsest that an open surface may lie on. The top level closes the solid just behind
/// its surfels, where those of a lower level would still support it.
constexpr int spare_levels = 2;
constexpr int cut_halo = 2;
/// About how deep the voxels of a level lie around its surface.
constexpr int band_voxels = 6;

BitGrid gather_split(const MapLayer* below, const Window& window) {
  return below != nullptr ? gather_parents(*below, window) : BitGrid(window.box);
}

/// Calls `visit(triangle)`, in voxels from the window's origin, for the faces that may reach into
/// it.
template <class Visit>
void for_each_face_near(const StoredMesh& mesh, const Window& window, Visit visit) {
  for (int level = 0; level <= mesh.totals().top_level; ++level) {
    Window coarse = window.coarser(level).grown(3);
    coarse.level = level;
    for_each_record(mesh.pieces, coarse, [&](const Entry& entry, Vec3i) {
      const Brick brick = mesh.pieces.brick_of(entry);
      const MeshPatch patch = gather(mesh.pieces, Window::around(brick, 1));
      const auto at = [&](std::uint32_t i) {
        return (brick.corner().as<double>() +
                patch.vertices[i].position().as<double>() / subvoxel) *
                   std::ldexp(1.0, level) -
               window.origin.as<double>();
      };
      for (const auto& [a, b, c] : std::span(patch.faces).first(patch.own_faces))
        visit(std::array{at(a), at(b), at(c)});
    });
  }
}

MapLayer map_one(Engine& engine, const SurfelLayer& surfels, const MapLayer* below,
                 const OctreeOptions& options, int level) {
  const Bounds closed = options.closing ? options.closing->wanted_on(level) : Bounds{};
  const Closing* closing = closed.empty() ? nullptr : &options.closing.value();
  const StoredMesh* refined = level == 0 && options.refined ? &*options.refined : nullptr;
  const auto kernel = [&](const Brick& brick, Output<MapLayer>& output,
                          const Near<SurfelLayer>& near, Declared) {
    const Window& window = near.window;
    BitGrid wanted(window.box), exact(window.box);
    for_each_item(surfels, window, [&](const Surfel& surfel) {
      if (surfel.is(Surfel::accepted | Surfel::proxy) && !surfel.is(Surfel::plain))
        (surfel.is(Surfel::smooth) ? exact : wanted).set(surfel.key.cell());
    });
    if (closing != nullptr)
      closing->with(surfels.lattice().voxel, window.origin, [&](const Closure& closure) {
        closure.want(wanted, level == closing->level());
      });
    if (refined != nullptr)
      for_each_face_near(*refined, window,
                         [&](const std::array<Vec3d, 3>& face) { want_triangle(wanted, face); });
    write_map(output, brick, map_level(wanted, exact, gather_split(below, window), brick.core()));
  };
  const auto list_bricks = [&](BrickSet& bricks) {
    if (below != nullptr) bricks.add_content(*below, map_halo);
    if (closing != nullptr)
      bricks.add_voxels(rounded_down(closed.low) - Vec3l::all(map_halo),
                        rounded_down(closed.high) + Vec3l::all(map_halo));
    if (refined == nullptr) return;
    for (const Entry entry : bricks.share_of(refined->pieces)) {
      const Vec3d corner = refined->pieces.brick_of(entry).corner().as<double>();
      const Bounds held = entry.info.bounds.grown(2);
      const double scale = std::ldexp(1.0, entry.info.key.level);
      bricks.add_voxels(rounded_down((corner + held.low) * scale) - Vec3l::all(map_halo),
                        rounded_down((corner + held.high) * scale) + Vec3l::all(map_halo));
    }
  };
  std::vector<AnyLayer> others = closing != nullptr ? closing->layers() : std::vector<AnyLayer>();
  if (below != nullptr) others.push_back(*below);
  if (refined != nullptr) others.push_back(refined->pieces);
  return map_bricks<MapLayer>(
      engine,
      {.name = "level-map",
       .options = fingerprint_of(closed),
       .grain = 64,
       .bytes_per_voxel = refined != nullptr ? 64U : 3U,
       .more_bytes = [&](const Brick&) { return closing != nullptr ? closing->memory_bytes() : 0; },
       .more_bricks = list_bricks,
       .items = refined != nullptr ? nullptr : items_in(surfels)},
      kernel, reads(surfels, map_halo).taking(sizeof(Surfel)).reaching(map_halo),
      also_reads(others));
}

NodeLayer measure_level(Engine& engine, const Level& level, const MapLayer* below,
                        const LabelledLevel* above, bool rays, const OctreeOptions& options) {
  const auto kernel = [&](const Brick& brick, Output<NodeLayer>& output, const Near<MapLayer>& map,
                          const Near<SurfelLayer>& surfels, const Near<SumsLayer>& sums, Declared) {
    const Window& window = map.window;
    DistanceInput input{gather_voxels(level.map, window), gather_split(below, window),
                        surfels.gathered(), sums.gathered()};
    if (above != nullptr) input.above = above->nodes(window.coarser(1).grown(1));
    if (level.columns) input.columns = gather_plan(*level.columns, surfels.window);
    input.rays = rays && !level.empty;
    if (level.empty)
      input.empty = gather_empty(
          *level.empty,
          {window.origin, window.box, level.map.lattice().levels_above(level.empty->lattice())});
    input.tolerance = tolerance_on(options.surfels.tolerance, level.map.lattice());
    // Rounding makes terraces, which do not average out as noise does. So it counts once more.
    input.noise = float((options.surfels.noise + options.surfels.rounding / std::sqrt(12)) /
                        level.map.lattice().voxel);
    input.corner = brick.corner();
    DistanceField field;
    const auto measure = [&](const std::optional<Closure>& closure) {
      input.closure = closure;
      field = measure_distances(std::move(input), brick.core());
    };
    options.closing ? options.closing->with(level.map.lattice().voxel, brick.corner(), measure)
                    : measure({});
    RecordInfo info = describe(brick, field.nodes);
    info.tag = field.cut_nodes.size();
    output.add(info, field.nodes, field.cut_nodes);
    output.totals = {field.nodes.size(), field.cut_nodes.size()};
  };
  std::vector<AnyLayer> others = above != nullptr ? above->layers() : std::vector<AnyLayer>();
  if (below != nullptr) others.push_back(*below);
  if (level.columns) others.push_back(*level.columns);
  if (level.empty) others.push_back(*level.empty);
  if (options.closing) std::ranges::copy(options.closing->layers(), std::back_inserter(others));
  return map_bricks<NodeLayer>(
      engine,
      {.name = "distance",
       .options = Fingerprint::of(rays, options.surfels.noise, options.surfels.rounding,
                                  options.surfels.tolerance.value_or(-1),
                                  options.closing ? options.closing->fingerprint() : Fingerprint()),
       .grain = 16,
       .bytes_per_voxel = 64,
       .more_bytes =
           [&](const Brick&) { return options.closing ? options.closing->memory_bytes() : 0; },
       .packed = true,
       .items = [&](const Brick& brick) { return items_in(level.map)(brick) / band_voxels; }},
      kernel, reads(level.map, present_halo).taking(3 * sizeof(Node)),
      reads(level.surfels, distance_halo).taking(4 * sizeof(Surfel)),
      reads(level.sums, present_halo), also_reads(others));
}

CutProblem cut_problem(const NodeLayer& layer) {
  const auto load = [layer](const Brick& brick, int /*block_edge*/) {
    const Window window = Window::around(brick, cut_halo);
    std::vector<CutNode> nodes;
    if (layer.entry_of(brick).info.tag > 0) {
      for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
        if (entry.info.tag == 0) return;
        for (const auto record = layer.read(entry); CutNode node : record.cut_nodes) {
          if (!window.box.contains(node.key.cell() + corner)) continue;
          node.key = node.key.moved(corner);
          nodes.push_back(node);
        }
      });
    }
    return [nodes = in_key_order(std::move(nodes))](Box core) {
      const CutGraph graph = cut_graph(nodes, core.grown(cut_halo));
      return graph.keys.empty() ? BlockCut{} : cut_block(graph, core);
    };
  };
  const auto memory = [layer](const Brick& brick, int block_edge) {
    std::size_t nodes = 0, largest = 0;
    for_each_record(layer, Window::around(brick, cut_halo), [&](const Entry& entry, Vec3i) {
      nodes += entry.info.tag;
      largest = std::max(largest, entry.memory_bytes());
    });
    return mebibyte + largest + 2 * sizeof(CutNode) * nodes +
           5 * bytes_per_cut_edge * std::min(nodes, Box::cube(block_edge).grown(cut_halo).volume());
  };
  return {"cut", layer, load, memory, cut_halo};
}

}  // namespace

std::vector<Level> map_levels(Engine& engine, const Planes& planes, const Facets& facets,
                              const OctreeOptions& options) {
  std::vector<Level> levels;
  Pyramid pyramid = planes.pyramid;
  // The levels on which planes were fitted need a root above them, whose outermost voxels are
  // spent.
  const std::size_t least =
      std::max<std::size_t>(facets.size(), options.closing ? options.closing->level() + 1 : 1) + 1;
  const auto wants_another = [&] {
    if (levels.size() < least) return true;
    if (options.levels > 0) return int(levels.size()) < options.levels;
    if (const std::optional<int>& coarsest = options.surfels.coarsest_level;
        coarsest && int(levels.size()) > *coarsest + spare_levels)
      return false;
    return levels.back().surfels.totals().surfels > root_surfels;
  };
  while (wants_another()) {
    const Level* below = levels.empty() ? nullptr : &levels.back();
    const SurfelLayer surfels = sum_surfels(
        engine, planes, facets, below != nullptr ? &below->surfels : nullptr, options.surfels);
    const auto columns = planes.evidence == Evidence::sky
                             ? std::optional(find_columns(engine, surfels))
                             : std::nullopt;
    extend_pyramid(engine, pyramid, int(levels.size()) + 1);
    levels.push_back({pyramid.levels[levels.size()], surfels, columns,
                      map_one(engine, surfels, below != nullptr ? &below->map : nullptr, options,
                              int(levels.size()))});
  }
  return levels;
}

std::vector<Node> LabelledLevel::nodes(const Window& window) const {
  std::vector<Node> found = gather(layer, window);
  if (cut) apply_cut(found, cut->inside(window), window.box);
  return found;
}

std::vector<AnyLayer> LabelledLevel::layers() const {
  std::vector<AnyLayer> all = cut ? cut->layers() : std::vector<AnyLayer>();
  all.push_back(layer);
  return all;
}

std::vector<LabelledLevel> label_levels(Engine& engine, std::vector<Level> levels,
                                        Evidence evidence, const OctreeOptions& options) {
  std::vector<LabelledLevel> labelled;
  for (; !levels.empty(); levels.pop_back()) {
    const MapLayer* below = levels.size() > 1 ? &levels[levels.size() - 2].map : nullptr;
    const NodeLayer layer =
        measure_level(engine, levels.back(), below, labelled.empty() ? nullptr : &labelled.back(),
                      evidence == Evidence::sights && below != nullptr, options);
    labelled.push_back({layer, layer.totals().free_nodes > 0
                                   ? std::optional(ExactCut(engine, cut_problem(layer)))
                                   : std::nullopt});
  }
  std::ranges::reverse(labelled);
  return labelled;
}

StoredMesh extract(Engine& engine, const std::vector<LabelledLevel>& levels) {
  std::vector<AnyLayer> inputs;
  for (const LabelledLevel& level : levels)
    std::ranges::copy(level.layers(), std::back_inserter(inputs));
  const auto window_of = [](const Brick& brick) {
    return Window{brick.corner(), brick.core().grown(1)};
  };
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, Declared) {
    const bool root = brick.level + 1 == int(levels.size());
    const auto [piece, normals] = (extract_mesh(
        levels[brick.level].nodes(window_of(brick)),
        root ? std::vector<Node>() : levels[brick.level + 1].nodes(window_of(brick).coarser(1)),
        brick.core()));
    std::vector<Attributes> attributes(normals.size());
    for (std::size_t i = 0; i < normals.size(); ++i) attributes[i].normal = normals[i];
    write_piece(output, brick,
                {piece.vertices, piece.ghosts, piece.faces, attributes, piece.coarser_ghosts});
  };
  const auto memory = [&](const Brick& brick) {
    return 160 * count_near(levels[brick.level].layer, window_of(brick));
  };
  const auto list_bricks = [&](BrickSet& bricks) {
    for (int level = 0; level < int(levels.size()); ++level) {
      for (const Entry entry : bricks.share_of(levels[level].layer))
        bricks.add(entry.info.key.cell, level);
    }
  };
  return {map_bricks<MeshLayer>(
      engine,
      {.name = "extract",
       .lattice = levels[0].layer.lattice(),
       .bytes_per_voxel = 18,
       .more_bytes = memory,
       .more_bricks = list_bricks,
       .totals = MeshTotals{.marks_filled = true, .top_level = int(levels.size()) - 1},
       .packed = true,
       .items =
           [&](const Brick& brick) {
             return items_in(levels[brick.level].layer)({brick.at, brick.edge}) / band_voxels;
           }},
      kernel, also_reads(inputs))};
}

}  // namespace ashlar::graded
