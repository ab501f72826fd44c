#include "streaming/methods/pu/stages.hpp"

#include "src/methods/pu/marching.hpp"
#include "streaming/model/label_layer.hpp"

namespace ashlar::pu {
namespace {

std::vector<Site> gather_sites(const Layer& layer, const Brick& brick) {
  std::vector<Site> sites = gather<Site>(layer, Window::around(brick, graph_halo));
  std::ranges::sort(sites, {}, &Site::key);
  return sites;
}

/// Nodes in key order, and where the links of each start.
struct LoadedGraph {
  LoadedGraph(const Layer& layer, const Window& window) {
    std::vector<std::pair<Node, std::uint32_t>> found;
    for_each_record(layer, window, [&](const IndexEntry& entry, Vec3i corner) {
      const Record record = layer.map(entry);
      const Link* links = record.array<Link>(1).data();
      for (const Node& node : record.array<Node>(0)) {
        links += node.links;
        if (!window.box.contains(node.key.cell() + corner)) continue;
        found.emplace_back(Node{node.key.moved(corner), node.pull, node.links}, graph.links.size());
        graph.links.insert(graph.links.end(), links - node.links, links);
      }
    });
    std::ranges::sort(found, {}, [](const auto& item) { return item.first.key; });
    for (const auto& [node, start] : found) {
      graph.nodes.push_back(node);
      first.push_back(start);
    }
  }

  Graph graph;
  std::vector<std::uint32_t> first;
};

/// Each record counts by the share of its brick that the window takes, with a margin.
std::size_t nodes_near(const Layer& layer, const Window& window) {
  std::size_t count = 0;
  for_each_record(layer, window, [&](const IndexEntry& entry, Vec3i corner) {
    const Box brick = Box::cube(window.brick_edge);
    count += std::min(
        entry.info.count,
        4 * entry.info.count * brick.moved(corner).clipped(window.box).volume() / brick.volume());
  });
  return count;
}

}  // namespace

Layer cover_space(Engine& engine, const VoxelNormals& normals, const CoverOptions& options) {
  const Layer& voxels = normals.pyramid.levels[0];
  const crust::Solution& coarse = normals.coarse;
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Window window = Window::around(brick, cover_halo);
    const Window labelled = Window::around(brick, largest_radius + 2).coarser(coarse.level);
    const CoarseSides sides{
        crust::side_field(crust::gather_labels(coarse.labels, labelled), 0, labelled.box),
        coarse.level};
    const std::vector<Site> sites =
        cover(gather<VoxelSum>(voxels, window), sides, brick.core(), brick.corner(), options);
    RecordInfo info = describe(brick, sites);
    info.tag = std::ranges::count(sites, false, &Site::fixed);
    output.shard().add(info, sites);
  };
  return engine.run(
      {"cover", Fingerprint::of(options.tolerance, options.noise), {voxels, coarse.labels}, [&] {
         BrickSet bricks(normals.pyramid.lattice.brick_edge);
         constexpr int reach = largest_radius + 2 + graph_halo;
         bricks.add_content(voxels, reach);
         bricks.add_content(coarse.labels, reach, coarse.level);
         return bricks.tasks(
             16, [&](const Brick& b) { return memory_near(voxels, b, cover_halo, 6, 160); }, job);
       }});
}

Layer connect_sites(Engine& engine, const Layer& sites, int edge) {
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    const Graph graph = connect(gather_sites(sites, brick), brick.core());
    if (!graph.nodes.empty())
      output.shard().add(describe(brick, graph.nodes), graph.nodes, graph.links, graph.cells);
  };
  return engine.run({"tetrahedra", {}, {sites}, [&] {
                       BrickSet bricks(edge);
                       for (const IndexEntry& entry : sites.entries()) {
                         if (entry.info.tag > 0) bricks.add(entry.info.key.cell);
                       }
                       return bricks.tasks(
                           4,
                           [&](const Brick& b) {
                             return 2 * mebibyte +
                                    900 * nodes_near(sites, Window::around(b, longest_edge)) +
                                    120 * count_near(sites, Window::around(b, graph_halo));
                           },
                           job);
                     }});
}

CutProblem cut_problem(const Layer& graph, int edge) {
  const auto load = [graph](const Brick& brick, int /*block_edge*/) {
    const auto loaded = std::make_shared<LoadedGraph>(graph, Window::around(brick, longest_edge));
    return [loaded](Box core) {
      return cut_block(cut_graph(loaded->graph, loaded->first, core.grown(longest_edge)), core);
    };
  };
  const auto memory = [graph](const Brick& brick, int block_edge) {
    const Window window = Window::around(brick, longest_edge);
    const std::size_t nodes = nodes_near(graph, window);
    const std::size_t block = Box::cube(block_edge).grown(longest_edge).volume();
    const std::size_t edges =
        8 * nodes * std::min(2 * block, window.box.volume()) / window.box.volume();
    return 4 * mebibyte + 300 * nodes + bytes_per_cut_edge * edges;
  };
  return {"cut", graph, edge, load, memory, longest_edge};
}

StoredMesh extract(Engine& engine, const Layer& sites, const Layer& graph, const ExactCut& cut,
                   const Pyramid& pyramid, const FitOptions& fit) {
  const auto march_brick = [&](const Brick& brick) {
    const Window window = Window::around(brick, longest_edge);
    LoadedGraph loaded(graph, window);
    const Record own = graph.map(graph.find(brick.at).front());
    loaded.graph.cells.assign(own.array<Cell>(2).begin(), own.array<Cell>(2).end());
    BitGrid inside(window.box);
    for (const CellKey key : cut.inside(window)) inside.set(key.cell());
    return march(gather_sites(sites, brick), loaded.graph, loaded.first, std::move(inside),
                 brick.core());
  };
  const auto job = [&](const Brick& brick, TaskOutput& output) {
    MarchedPiece marched = march_brick(brick);
    MeshPiece& piece = marched.piece;
    fit_vertices(PointFit(piece.vertices, marched.normals, fit, marched.spans), brick, pyramid,
                 fit);
    for (MeshVertex& vertex : piece.vertices)
      vertex.sample_distance = vertex.support >= 200 ? 0
                               : vertex.support < 32 ? 255
                                                     : vertex.sample_distance;
    write_piece(output, brick, piece.vertices, piece.ghosts, piece.faces);
  };
  Stage stage{"march", {}, {sites, graph, cut.layers()[0], cut.layers()[1]}, [&] {
                BrickSet bricks(pyramid.lattice.brick_edge);
                bricks.add_content(graph);
                return bricks.tasks(
                    4,
                    [&](const Brick& b) {
                      return memory_to_fit(b, pyramid, fit) +
                             600 * nodes_near(graph, Window::around(b, longest_edge));
                    },
                    job);
              }};
  depend_on_fit(stage, pyramid, fit);
  return {engine.run(stage), pyramid.lattice, longest_edge};
}

}  // namespace ashlar::pu
