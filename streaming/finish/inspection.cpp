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

void count_topology(const MeshPatch& patch, TaskOutput& output) {
  const Rings rings(patch);
  std::vector<LinkEdge> link;
  LinkShape ends;
  std::uint64_t flaws = 0;
  std::uint64_t filled = 0;
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    link.clear();
    for (const Rings::Wing wing : rings[i]) link.emplace_back(wing.next, wing.previous);
    const LinkShape shape = classify_link(link);
    ends.edges += shape.edges;
    ends.boundary_edges += shape.boundary_edges;
    ends.non_manifold_edges += shape.non_manifold_edges;
    ends.misoriented_edges += shape.misoriented_edges;
    flaws += int(link.empty() || shape != LinkShape{.edges = shape.edges});
    filled += int(patch.vertices[i].support < 64);
  }
  output.tally("edge_ends", double(ends.edges));
  output.tally("boundary_ends", double(ends.boundary_edges));
  output.tally("junction_ends", double(ends.non_manifold_edges));
  output.tally("misoriented_ends", double(ends.misoriented_edges));
  output.tally("flaws", double(flaws));
  output.tally("filled", double(filled));
}

/// \param points sorted, in voxels, as `vertices` are
std::vector<Distance> distances_to(std::span<const Vec3d> vertices, std::span<const Face> faces,
                                   std::span<const Vec3d> points) {
  // Faces come in rows, so the box of a few that follow each other is small.
  constexpr std::size_t group = 16;
  std::vector<Bounds> boxes((faces.size() + group - 1) / group);
  Bounds bounds;
  const auto gap_to = [](const Bounds& box, Vec3d p) {
    const Vec3d gap = max(Vec3d{}, max(box.low - p, p - box.high));
    return dot(gap, gap);
  };
  for (std::size_t i = 0; i < faces.size(); ++i) {
    for (const std::uint32_t corner : faces[i]) boxes[i / group].add(vertices[corner]);
  }
  for (const Bounds& box : boxes) bounds.add(box);
  bounds = bounds.grown(exact_voxels);
  std::vector<Distance> distances;
  std::vector<double> to_box(boxes.size());
  for (auto p = std::lower_bound(points.begin(), points.end(), bounds.low);
       p != points.end() && p->x <= bounds.high.x; ++p) {
    if (!bounds.contains(*p)) continue;
    for (std::size_t i = 0; i < boxes.size(); ++i) to_box[i] = gap_to(boxes[i], *p);
    double best = exact_voxels * exact_voxels;
    const auto look_in = [&](std::size_t box) {
      if (to_box[box] >= best) return;
      for (const auto& [a, b, c] :
           faces.subspan(box * group, std::min(group, faces.size() - box * group))) {
        const Bounds around{min(vertices[a], min(vertices[b], vertices[c])),
                            max(vertices[a], max(vertices[b], vertices[c]))};
        if (gap_to(around, *p) < best)
          best = std::min(best, squared_distance(*p, vertices[a], vertices[b], vertices[c]));
      }
    };
    const std::size_t nearest = std::ranges::min_element(to_box) - to_box.begin();
    look_in(nearest);
    for (std::size_t box = 0; box < boxes.size(); ++box) {
      if (box != nearest) look_in(box);
    }
    if (best == exact_voxels * exact_voxels) continue;
    distances.push_back({std::uint64_t(p - points.begin()), best});
  }
  return distances;
}

std::vector<Task> plan_inspecting(const StoredMesh& mesh, const Layer& sample) {
  const Record points = sample.map(sample.entries().front());
  const auto stride = std::uint64_t(mesh.pieces.total("vertices")) / landmark_count + 1;
  return piece_tasks(
      mesh, 12, mesh.reach, [=](const Brick& brick, const IndexEntry&, TaskOutput& output) {
        const MeshPatch patch = gather_patch(mesh.pieces, brick, mesh.reach);
        count_topology(patch, output);
        std::vector<Vec3d> vertices;
        std::vector<Vec3d> landmarks;
        Random random(Fingerprint::of(brick.at.x, brick.at.y, brick.at.z).value());
        for (const MeshVertex& vertex : patch.vertices) {
          vertices.push_back(brick.corner().as<double>() +
                             vertex.position().as<double>() / subvoxel);
          if (vertices.size() <= patch.own_vertices && random.below(stride) == 0) {
            landmarks.push_back(vertices.back());
          }
        }
        output.shard().add({{brick.at}, 0, 0, {}},
                           distances_to(vertices, std::span(patch.faces).first(patch.own_faces),
                                        points.array<Vec3d>(0)),
                           landmarks);
      });
}

void summarize(const Layer& sample, const Layer& pieces, double voxel, double near, double width,
               TaskOutput& output) {
  const Record sampled = sample.map(sample.entries().front());
  const std::span<const Vec3d> points = sampled.array<Vec3d>(0);
  // Finite even for a stray at the end of the range of doubles, so that sums of squares are too.
  std::vector<double> distances(points.size(), 1e200);
  std::vector<Vec3d> landmarks;
  for (const IndexEntry& entry : pieces.entries()) {
    const Record record = pieces.map(entry);
    for (const Distance& d : record.array<Distance>(0)) {
      distances[d.point] = std::min(distances[d.point], d.squared);
    }
    for (const Vec3d landmark : record.array<Vec3d>(1)) landmarks.push_back(landmark);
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
  output.tally("near_share", 1 - double(missed.size()) / double(points.size()));
  output.shard().add({}, std::array{summarize_distances(distances)},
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
  const auto label = [&](const Brick& brick, const IndexEntry&, TaskOutput& output) {
    const MeshPiece piece = boundary_piece(gather_patch(mesh.pieces, brick, mesh.reach));
    write_parts(
        output.shard(), {{brick.at}, 0, 0, {}},
        label_parts({piece.vertices, piece.ghosts, piece.faces, {}}, brick.edge, mesh.reach).parts);
  };
  const Layer parts = engine.run(
      {"loops", {}, {mesh.pieces}, [&] { return piece_tasks(mesh, 128, mesh.reach, label); }});
  const Layer joined = join_parts(engine, "loops", parts, mesh.lattice.brick_edge);
  engine.drop({parts, joined});
  return std::uint64_t(joined.total("components"));
}

}  // namespace

Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh, const Layer& leaves, double near,
                        double width) {
  const double voxel = mesh.lattice.voxel;
  const Layer sample = engine.run_once("sample", Fingerprint::of(voxel), {leaves}, [&] {
    return Task{4 * mebibyte + 32 * leaves.entries().size(), [&](TaskOutput& output) {
                  std::vector<Vec3d> points = sample_points(leaves, sample_size);
                  for (Vec3d& p : points) p = p / voxel;
                  std::sort(points.begin(), points.end());
                  output.shard().add({}, points);
                }};
  });
  const Layer pieces = engine.run(
      {"inspect", {}, {mesh.pieces, sample}, [&] { return plan_inspecting(mesh, sample); }});
  const Layer summary = engine.run_once("measure", Fingerprint::of(near), {sample, pieces}, [&] {
    return Task{4 * mebibyte,
                [&](TaskOutput& output) { summarize(sample, pieces, voxel, near, width, output); }};
  });
  engine.drop({pieces});

  Inspection result;
  result.vertices = std::uint64_t(mesh.pieces.total("vertices"));
  result.faces = std::uint64_t(mesh.pieces.total("faces"));
  result.components = std::uint64_t(mesh.pieces.total("components"));
  result.watertight = pieces.total("flaws") == 0;
  result.euler_characteristic =
      std::int64_t(result.vertices + result.faces) - std::int64_t(pieces.total("edge_ends")) / 2;
  if (result.watertight)
    result.genus = std::int64_t(result.components) - result.euler_characteristic / 2;
  result.junction_edges = std::uint64_t(pieces.total("junction_ends")) / 2;
  // Every method winds consistently whatever can be.
  result.orientable = pieces.total("misoriented_ends") == 0;
  if (pieces.total("boundary_ends") > 0) result.boundary_loops = count_boundary_loops(engine, mesh);
  result.filled_share = pieces.total("filled") / double(result.vertices);
  const Record measured = summary.map(summary.entries().front());
  result.fit = measured.array<DistanceStats>(0).front();
  result.misses.assign(measured.array<Miss>(1).begin(), measured.array<Miss>(1).end());
  result.near_share = summary.total("near_share");
  return result;
}

}  // namespace ashlar
