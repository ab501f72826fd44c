#include "streaming/finish/inspection.hpp"

#include <algorithm>
#include <limits>
#include <memory>

#include "src/base/random.hpp"
#include "src/mesh/core/triangle_distance.hpp"
#include "src/mesh/core/vertex_link.hpp"
#include "src/mesh/edit/islands.hpp"
#include "streaming/engine/components.hpp"
#include "streaming/ingest/survey.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 20'000;
constexpr double exact_voxels = 8;
/// Points farther than that are measured to about this many vertices, spread over the mesh.
constexpr std::size_t landmark_count = 20'000;

struct Distance {
  std::uint64_t point = 0;
  double squared = 0;
};

struct InspectedRecord {
  Array<Distance> distances = {};
  Array<Vec3d> landmarks = {};
  ASHLAR_FIELDS(distances, landmarks)
};
/// Each edge is met at both of its ends.
struct TopologyTotals {
  std::uint64_t edge_ends = 0, boundary_ends = 0, junction_ends = 0, misoriented_ends = 0;
  std::uint64_t flaws = 0, filled = 0;  ///< Vertices.
  ASHLAR_FIELDS(edge_ends, boundary_ends, junction_ends, misoriented_ends, flaws, filled)
};
using InspectedLayer = Layer<InspectedRecord, TopologyTotals>;

struct FitRecord {
  Array<DistanceStats> fit = {};
  Array<Miss> misses = {};
  ASHLAR_FIELDS(fit, misses)
};
struct FitTotals {
  double near_share = 0;
  ASHLAR_FIELDS(near_share)
};
using FitLayer = Layer<FitRecord, FitTotals>;

/// Of 255: a vertex that points placed by less than a quarter spans a hole.
constexpr int least_support = 64;

TopologyTotals count_topology(const MeshPatch& patch) {
  const Rings rings(patch);
  std::vector<LinkEdge> link;
  TopologyTotals totals;
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    link.clear();
    for (const Rings::Wing wing : rings[i]) link.emplace_back(wing.next, wing.previous);
    const LinkShape shape = classify_link(link);
    totals.edge_ends += shape.edges;
    totals.boundary_ends += shape.boundary_edges;
    totals.junction_ends += shape.non_manifold_edges;
    totals.misoriented_ends += shape.misoriented_edges;
    totals.flaws += int(link.empty() || shape != LinkShape{.edges = shape.edges});
    totals.filled += int(patch.vertices[i].support < least_support);
  }
  return totals;
}

/// \param points sorted, in voxels, as `vertices` are
std::vector<Distance> distances_to(std::span<const Vec3d> vertices, std::span<const Face> faces,
                                   std::span<const Vec3d> points) {
  // Faces come in rows, so the box of a few that follow each other is small. A brick has few
  // points to measure, and sorting its faces would cost more than it saves.
  constexpr std::size_t leaf_faces = 32;
  const auto corners = [&](std::size_t i) {
    return TriangleCorners{vertices[faces[i][0]], vertices[faces[i][1]], vertices[faces[i][2]]};
  };
  const TriangleBoxes boxes(faces.size(), leaf_faces, corners);
  const Bounds bounds = boxes.bounds().grown(exact_voxels);
  std::vector<Distance> distances;
  for (auto p = std::lower_bound(points.begin(), points.end(), bounds.low);
       p != points.end() && p->x <= bounds.high.x; ++p) {
    if (!bounds.contains(*p)) continue;
    const double best = boxes.nearest_squared(*p, exact_voxels * exact_voxels, corners);
    if (best == exact_voxels * exact_voxels) continue;
    distances.push_back({std::uint64_t(p - points.begin()), best});
  }
  return distances;
}

InspectedLayer inspect_pieces(Engine& engine, const StoredMesh& mesh, const Layer<Vec3d>& sample) {
  const std::uint64_t stride = mesh.totals().vertices / landmark_count + 1;
  const auto kernel = [&](const Brick& brick, Output<InspectedLayer>& output,
                          const Near<MeshLayer>& near, const Items<Vec3d>& points) {
    const MeshPatch patch = near.gathered();
    output.totals = count_topology(patch);
    std::vector<Vec3d> vertices;
    std::vector<Vec3d> landmarks;
    Random random(Fingerprint::of(brick.at.x, brick.at.y, brick.at.z).value());
    for (const MeshVertex& vertex : patch.vertices) {
      vertices.push_back(brick.corner().as<double>() + vertex.position().as<double>() / subvoxel);
      if (vertices.size() <= patch.own_vertices && random.below(stride) == 0) {
        landmarks.push_back(vertices.back());
      }
    }
    output.add({key_of(brick), 0, 0, {}},
               distances_to(vertices, std::span(patch.faces).first(patch.own_faces), points.items),
               landmarks);
  };
  return map_bricks<InspectedLayer>(engine, {.name = "inspect", .grain = 12}, kernel,
                                    reads(mesh, mesh.reach), reads_whole(sample));
}

void summarize(const Layer<Vec3d>& sample, const InspectedLayer& pieces, double voxel, double near,
               double width, Output<FitLayer>& output) {
  const auto sampled = sample.read();
  const Array<Vec3d> points = sampled.items;
  // Finite even for a stray at the end of the range of doubles, so that sums of squares are too.
  std::vector<double> distances(points.size(), 1e200);
  std::vector<Vec3d> landmarks;
  for (const Entry entry : pieces.entries()) {
    const auto record = pieces.read(entry);
    for (const Distance& d : record.distances) {
      distances[d.point] = std::min(distances[d.point], d.squared);
    }
    for (const Vec3d landmark : record.landmarks) landmarks.push_back(landmark);
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    double squared = distances[i];
    if (squared > exact_voxels * exact_voxels) {
      for (const Vec3d l : landmarks)
        squared = std::min(squared, dot(l - points[i], l - points[i]));
    }
    distances[i] = std::sqrt(squared) * voxel;
  }
  std::vector<Vec3d> missed;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (distances[i] > near) missed.push_back(points[i] * voxel);
  }
  output.totals.near_share = 1 - double(missed.size()) / double(points.size());
  output.add({}, std::array{summarize_distances(distances)},
             gather_misses(missed, points.size(), width / 12));
}

/// A piece of just the boundary, each edge as a face of no area.
MeshPiece boundary_piece(const MeshPatch& patch) {
  const Rings rings(patch);
  MeshPiece piece;
  std::vector<std::uint32_t> number(patch.own_vertices);
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    number[i] = piece.vertices.size();
    if ((patch.vertices[i].marks & MeshVertex::boundary) != 0)
      piece.vertices.push_back(patch.vertices[i]);
  }
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    if ((patch.vertices[i].marks & MeshVertex::boundary) == 0) continue;
    for (const std::uint32_t other : rings.along_boundary(i)) {
      const bool own = other < patch.own_vertices;
      piece.faces.push_back(
          {number[i], number[i],
           own ? number[other] : std::uint32_t(piece.vertices.size() + piece.ghosts.size())});
      if (!own) piece.ghosts.push_back(patch.vertices[other].key);
    }
  }
  return piece;
}

std::uint64_t count_boundary_loops(Engine& engine, const StoredMesh& mesh) {
  const auto label = [&](const Brick& brick, Output<PartsLayer>& output,
                         const Near<MeshLayer>& near) {
    const MeshPiece piece = boundary_piece(near.gathered());
    write_parts(
        output, {key_of(brick), 0, 0, {}},
        label_parts({piece.vertices, piece.ghosts, piece.faces, {}}, brick.edge, mesh.reach).parts);
  };
  const auto parts = map_bricks<PartsLayer>(engine, {.name = "loops", .grain = 128}, label,
                                            reads(mesh, mesh.reach));
  return join_parts(engine, "loops", parts).totals().components;
}

}  // namespace

Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh, const LeafLayer& leaves,
                        double near, double width) {
  const double voxel = mesh.voxel();
  const auto sample = engine.run_once<Layer<Vec3d>>(
      {.name = "sample", .options = Fingerprint::of(voxel), .inputs = {leaves}, .kept = true},
      [&] { return memory_to_sample(leaves); },
      [&](auto& output) {
        std::vector<Vec3d> points = sample_points(leaves, sample_size);
        for (Vec3d& p : points) p = p / voxel;
        std::sort(points.begin(), points.end());
        output.add({}, points);
      });
  const InspectedLayer pieces = inspect_pieces(engine, mesh, sample);
  const auto summary = engine.run_once<FitLayer>(
      {.name = "measure",
       .options = Fingerprint::of(near),
       .inputs = {sample, pieces},
       .kept = true},
      4 * mebibyte, [&](auto& output) { summarize(sample, pieces, voxel, near, width, output); });

  const MeshTotals size = mesh.totals();
  const TopologyTotals topology = pieces.totals();
  Inspection result;
  result.vertices = size.vertices;
  result.faces = size.faces;
  result.components = size.components;
  result.watertight = topology.flaws == 0;
  result.euler_characteristic =
      std::int64_t(size.vertices + size.faces) - std::int64_t(topology.edge_ends / 2);
  if (result.watertight)
    result.genus = std::int64_t(result.components) - result.euler_characteristic / 2;
  result.junction_edges = topology.junction_ends / 2;
  // Every method orients consistently whatever can be.
  result.orientable = topology.misoriented_ends == 0;
  if (topology.boundary_ends > 0) result.boundary_loops = count_boundary_loops(engine, mesh);
  result.filled_share = double(topology.filled) / double(size.vertices);
  const auto measured = summary.read();
  result.fit = measured.fit.front();
  result.misses.assign(measured.misses.begin(), measured.misses.end());
  result.near_share = summary.totals().near_share;
  return result;
}

}  // namespace ashlar
