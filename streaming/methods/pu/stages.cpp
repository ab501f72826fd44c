#include "streaming/methods/pu/stages.hpp"

#include "src/methods/pu/marching.hpp"
#include "streaming/model/label_layer.hpp"

namespace ashlar::pu {
namespace {

/// The tag is the number of sites that are not fixed.
using SiteLayer = Layer<Site>;

/// See `Graph`.
struct GraphRecord {
  Array<Node> nodes = {};
  Array<Link> links = {};
  Array<Cell> cells = {};
  ASHLAR_FIELDS(nodes, links, cells)
};
using GraphLayer = Layer<GraphRecord>;

// A vertex's support, of 255.
constexpr int well_supported = 200;  ///< The points placed it, whatever the cut made of it.
constexpr int unsupported = 32;      ///< It spans a hole, and is free to be faired.

/// Nodes in key order, and where the links of each start.
struct LoadedGraph {
  LoadedGraph(const GraphLayer& layer, const Window& window) {
    std::vector<std::pair<Node, std::uint32_t>> found;
    for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
      const auto record = layer.read(entry);
      const Link* links = record.links.data();
      for (const Node& node : record.nodes) {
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
std::size_t nodes_near(const AnyLayer& layer, const Window& window) {
  std::size_t count = 0;
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    const Box brick = Box::cube(layer.lattice().brick_edge);
    count += std::min(
        entry.info.count,
        4 * entry.info.count * brick.moved(corner).clipped(window.box).volume() / brick.volume());
  });
  return count;
}

SiteLayer cover_space(Engine& engine, const VoxelNormals& normals, const CoverOptions& options) {
  const auto kernel = [&](const Brick& brick, Output<SiteLayer>& output,
                          const Near<SumsLayer>& voxels, const Near<LabelLayer>& labels) {
    const CoarseSides sides{solid::side_field(labels.gathered(), 0, labels.window.box),
                            labels.levels_up};
    const std::vector<Site> sites =
        cover(voxels.gathered(), sides, brick.core(), brick.corner(), options);
    RecordInfo info = describe(brick, sites);
    info.tag = std::ranges::count(sites, false, &Site::fixed);
    output.add(info, sites);
  };
  constexpr int reach = largest_radius + 2 + graph_halo;
  return map_bricks<SiteLayer>(
      engine,
      {.name = "cover",
       .options = Fingerprint::of(options.tolerance, options.noise),
       .grain = 16,
       .bytes_per_voxel = 6},
      kernel, reads(normals.pyramid.levels[0], cover_halo).taking(160).reaching(reach),
      reads(normals.coarse.labels, largest_radius + 2).reaching(reach));
}

GraphLayer connect_sites(Engine& engine, const SiteLayer& sites) {
  const auto kernel = [&](const Brick& brick, Output<GraphLayer>& output,
                          const Near<SiteLayer>& near) {
    const Graph graph = connect(in_key_order(near.gathered()), brick.core());
    if (!graph.nodes.empty())
      output.add(describe(brick, graph.nodes), graph.nodes, graph.links, graph.cells);
  };
  const auto memory = [&](const Brick& brick) {
    return mebibyte + 900 * nodes_near(sites, Window::around(brick, longest_edge));
  };
  return map_bricks<GraphLayer>(engine, {.name = "tetrahedra", .grain = 4, .more_bytes = memory},
                                kernel, reads(sites, graph_halo).taking(120).where_tagged());
}

CutProblem cut_problem(const GraphLayer& graph) {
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
  return {"cut", graph, load, memory, longest_edge};
}

MarchedPiece march_brick(const Brick& brick, const Near<GraphLayer>& graph,
                         const Near<SiteLayer>& sites, const ExactCut& cut) {
  LoadedGraph loaded(graph.layer, graph.window);
  const auto own = graph.layer.read(brick);
  loaded.graph.cells.assign(own.cells.begin(), own.cells.end());
  BitGrid inside(graph.window.box);
  for (const CellKey key : cut.inside(graph.window)) inside.set(key.cell());
  return march(in_key_order(sites.gathered()), loaded.graph, loaded.first, std::move(inside),
               brick.core());
}

}  // namespace

StoredMesh cut_and_march(Engine& engine, const VoxelNormals& normals, const CoverOptions& options,
                         const FitOptions& fit) {
  const SiteLayer sites = cover_space(engine, normals, options);
  const GraphLayer graph = connect_sites(engine, sites);
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output,
                          const Near<GraphLayer>& near_graph, const Near<SiteLayer>& near_sites,
                          const ExactCut& cut, const FitReading::Fit& onto_points) {
    MarchedPiece marched = march_brick(brick, near_graph, near_sites, cut);
    onto_points(PointFit(marched.piece.vertices, marched.normals, fit, marched.spans));
    for (MeshVertex& vertex : marched.piece.vertices) {
      if (vertex.support >= well_supported) vertex.sample_distance = 0;
      if (vertex.support < unsupported) vertex.sample_distance = 255;
    }
    write_brick(output, brick, marched.piece);
  };
  const auto memory = [&](const Brick& brick) {
    return 600 * nodes_near(graph, Window::around(brick, longest_edge));
  };
  return {map_bricks<MeshLayer>(
              engine, {.name = "march", .grain = 4, .more_bytes = memory}, kernel,
              reads(graph, longest_edge).taking(0), reads(sites, graph_halo).taking(0),
              reads(ExactCut(engine, cut_problem(graph))), FitReading{normals.pyramid, fit}),
          longest_edge};
}

}  // namespace ashlar::pu
