#include "streaming/finish/inspection.hpp"

#include <algorithm>
#include <limits>
#include <memory>
#include <numeric>

#include "src/base/random.hpp"
#include "src/mesh/core/triangle_distance.hpp"
#include "src/mesh/core/vertex_link.hpp"
#include "src/mesh/edit/islands.hpp"
#include "streaming/engine/components.hpp"
#include "streaming/finish/surface_sample.hpp"
#include "streaming/ingest/survey.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 20'000;
constexpr double exact_voxels = 8;
/// Points farther than that are measured to about this many vertices, spread over the mesh.
constexpr std::size_t landmark_count = 20'000;

struct Distance {
  std::uint64_t point = 0;
  double squared = 0;  ///< In voxels of the finest level.
};

struct InspectedRecord {
  Array<Distance> distances = {}, surface_distances = {};
  Array<Vec3d> landmarks = {};
  Array<MeshLevel> size = {};  ///< The coarsest first.
  Array<double> filled_area = {};
  ASHLAR_FIELDS(distances, surface_distances, landmarks, size, filled_area)
};
/// Each edge is met at both of its ends.
struct TopologyTotals {
  std::uint64_t edge_ends = 0, boundary_ends = 0, junction_ends = 0, misoriented_ends = 0;
  std::uint64_t flaws = 0;  ///< Vertices.

  ASHLAR_FIELDS(edge_ends, boundary_ends, junction_ends, misoriented_ends, flaws)
};
using InspectedLayer = Layer<InspectedRecord, TopologyTotals>;

struct FitRecord {
  Array<DistanceStats> fit = {};
  Array<Miss> misses = {};
  Array<Miss> uncovered = {};
  Array<MeshLevel> levels = {};
  Array<Vec3d> missed_places = {};
  ASHLAR_FIELDS(fit, misses, uncovered, levels, missed_places)
};
struct FitTotals {
  double near_share = 0, filled_share = 0;
  double covered_area = 0, area = 0;
  ASHLAR_FIELDS(near_share, filled_share, covered_area, area)
};
using FitLayer = Layer<FitRecord, FitTotals>;

bool is_filled(const MeshVertex& vertex, bool marked) {
  return marked ? (vertex.marks & MeshVertex::filled) != 0 : vertex.spans_hole();
}

TopologyTotals count_topology(const MeshPatch& patch) {
  const Rings rings(patch);
  std::vector<LinkEdge> link;
  TopologyTotals totals;
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    link.clear();
    for (const Wing wing : rings[i]) link.emplace_back(wing.next, wing.previous);
    const LinkShape shape = classify_link(link);
    totals.edge_ends += shape.edges;
    totals.boundary_ends += shape.boundary_edges;
    totals.junction_ends += shape.non_manifold_edges;
    totals.misoriented_ends += shape.misoriented_edges;
    totals.flaws += int(link.empty() || shape != LinkShape{.edges = shape.edges});
  }
  return totals;
}

/// Distances to one piece. Positions are in voxels of the finest level.
class PieceDistances {
 public:
  PieceDistances(std::span<const Vec3d> vertices, std::span<const Face> faces, double reach)
      : faces_(in_space_order(vertices, faces)),
        corners_{vertices, faces_},
        boxes_(faces.size(), leaf_faces, corners_),
        reach_(reach) {}

  /// Of those that are within reach. \param points sorted \param scale from their unit
  [[nodiscard]] std::vector<Distance> to(std::span<const Vec3d> points, double scale = 1) const {
    const Bounds bounds = boxes_.bounds().grown(reach_);
    std::vector<Distance> distances;
    for (auto p = std::ranges::lower_bound(points, bounds.low.x, {},
                                           [&](Vec3d at) { return at.x * scale; });
         p != points.end() && p->x * scale <= bounds.high.x; ++p) {
      if (!bounds.contains(*p * scale)) continue;
      const double best = boxes_.nearest_squared(*p * scale, reach_ * reach_, corners_);
      if (best < reach_ * reach_) distances.push_back({std::uint64_t(p - points.begin()), best});
    }
    return distances;
  }

 private:
  static constexpr std::size_t leaf_faces = 16;
  /// A brick has few points to measure, so its faces are only sorted into 8^3 cubes, along Morton's
  /// curve.
  static std::vector<Face> in_space_order(std::span<const Vec3d> vertices,
                                          std::span<const Face> faces) {
    Bounds box;
    for (const Vec3d p : vertices) box.add(p);
    const double scale = 7.99 / (max_component(box.size()) + 1);
    const auto cube_of = [&](const Face& face) {
      constexpr std::array spread{0, 1, 8, 9, 64, 65, 72, 73};
      const Vec3i at = ((vertices[face[0]] - box.low) * scale).as<int>();
      return spread[at.x] + 2 * spread[at.y] + 4 * spread[at.z];
    };
    std::array<std::uint32_t, 513> next{};
    for (const Face& face : faces) ++next[cube_of(face) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    std::vector<Face> sorted(faces.size());
    for (const Face& face : faces) sorted[next[cube_of(face)]++] = face;
    return sorted;
  }
  struct Corners {
    std::span<const Vec3d> vertices;
    std::span<const Face> faces;
    TriangleCorners operator()(std::size_t i) const {
      return {vertices[faces[i][0]], vertices[faces[i][1]], vertices[faces[i][2]]};
    }
  };

  std::vector<Face> faces_;
  Corners corners_;
  TriangleBoxes boxes_;
  double reach_;
};

InspectedLayer inspect_pieces(Engine& engine, const StoredMesh& mesh, const Layer<Vec3d>& sample,
                              const SurfaceSample& surface) {
  const bool marks_filled = mesh.totals().marks_filled;
  const std::uint64_t stride = mesh.totals().vertices / landmark_count + 1;
  const auto kernel = [&](const Brick& brick, Output<InspectedLayer>& output,
                          const Near<MeshLayer>& near, const Items<Vec3d>& points,
                          const SurfaceSampleRecord& flat) {
    const MeshPatch patch = near.gathered();
    output.totals = count_topology(patch);
    const double scale = std::ldexp(1.0, brick.level);
    std::vector<Vec3d> vertices;
    std::vector<Vec3d> landmarks;
    Random random(Fingerprint::of(brick.at.x, brick.at.y, brick.at.z).value());
    for (const MeshVertex& vertex : patch.vertices) {
      vertices.push_back((brick.corner().as<double>() + vertex.position().as<double>() / subvoxel) *
                         scale);
      if (vertices.size() <= patch.own_vertices && random.below(stride) == 0)
        landmarks.push_back(vertices.back());
    }
    const std::span<const Face> faces = std::span(patch.faces).first(patch.own_faces);
    // A face counts for the level that suits its points.
    std::vector<MeshLevel> sizes;
    for (int down = 0; down <= std::min(brick.level, most_coarsening); ++down)
      sizes.push_back({mesh.voxel(brick.level - down)});
    double filled_area = 0;
    for (const auto& [a, b, c] : faces) {
      MeshLevel& size = sizes[patch.vertices[std::min({a, b, c})].coarsening(brick.level)];
      const double area = norm(cross(vertices[b] - vertices[a], vertices[c] - vertices[a])) / 2 *
                          mesh.voxel() * mesh.voxel();
      for (const std::uint32_t i : {a, b, c})
        filled_area += is_filled(patch.vertices[i], marks_filled) ? area / 3 : 0;
      size.area += area;
      ++size.faces;
    }
    std::erase_if(sizes, [](const MeshLevel& size) { return size.faces == 0; });
    const PieceDistances distances(
        vertices, faces, exact_voxels * (sizes.empty() ? 0 : sizes.front().voxel / mesh.voxel()));
    output.add({key_of(brick), 0, 0, {}}, distances.to(points.items),
               distances.to(flat.positions, 1 / mesh.voxel()), landmarks, sizes,
               std::array{filled_area});
  };
  return map_bricks<InspectedLayer>(
      engine, {.name = "inspect", .grain = 24, .items = items_in(mesh.pieces)}, kernel,
      reads(mesh, mesh.reach), reads_whole(sample), reads_whole(surface));
}

/// What the pieces found, gathered.
struct Measured {
  /// Finite even for a stray at the end of the range of doubles, so that sums of squares are too.
  static constexpr double unknown = 1e200;

  Measured(const InspectedLayer& pieces, std::size_t points, std::size_t surface_points)
      : squares(points, unknown), voxels(points), surface_squares(surface_points, unknown) {
    for (const Entry entry : pieces.entries()) {
      const auto record = pieces.read(entry);
      for (const Distance& d : record.distances) {
        if (d.squared < squares[d.point])
          std::tie(squares[d.point], voxels[d.point]) =
              std::pair(d.squared, record.size.front().voxel);
      }
      for (const Distance& d : record.surface_distances)
        surface_squares[d.point] = std::min(surface_squares[d.point], d.squared);
      landmarks.insert(landmarks.end(), record.landmarks.begin(), record.landmarks.end());
      filled_area += record.filled_area.front();
      for (const MeshLevel& size : record.size) {
        area += size.area;
        auto level = std::ranges::lower_bound(levels, size.voxel, {}, &MeshLevel::voxel);
        if (level == levels.end() || level->voxel != size.voxel)
          level = levels.insert(level, {size.voxel});
        level->area += size.area;
        level->faces += size.faces;
      }
    }
    std::ranges::sort(landmarks, {}, &Vec3d::x);
  }

  std::vector<double> squares, voxels;  ///< The second of the nearest face.
  std::vector<double> surface_squares;
  std::vector<Vec3d> landmarks;
  std::vector<MeshLevel> levels;
  double area = 0, filled_area = 0;
};

/// The places by which the missed area is told each stand for one of so many shares of the whole.
constexpr std::size_t shares = 2000;

bool is_denied(Vec3d point, std::span<const Denied> denied) {
  return std::ranges::any_of(denied, [&](const Denied& one) { return one.bounds.contains(point); });
}

/// \return such places
std::vector<Vec3d> measure_cover(const SurfaceSampleRecord& surface, const Measured& measured,
                                 double voxel, std::span<const Denied> denied, FitTotals& totals) {
  std::vector<std::size_t> uncovered;
  for (std::size_t i = 0; i < surface.points.size(); ++i) {
    const bool covered =
        std::sqrt(measured.surface_squares[i]) * voxel < surface.points[i].tolerance;
    if (!covered && is_denied(surface.positions[i], denied)) continue;
    if (!covered) uncovered.push_back(i);
    totals.area += surface.points[i].area;
  }

  std::vector<Vec3d> missed;
  double missed_area = 0;
  for (const std::size_t i : uncovered) {
    missed_area += surface.points[i].area;
    while (double(missed.size() + 1) * totals.area < missed_area * shares)
      missed.push_back(surface.positions[i]);
  }
  totals.covered_area = totals.area - missed_area;
  return missed;
}

/// \param sorted by x \return `bar` if none is nearer
double nearest_squared(const std::vector<Vec3d>& sorted, Vec3d point, double bar) {
  const auto sweep = [&](auto at, auto end) {
    for (; at != end && (at->x - point.x) * (at->x - point.x) < bar; ++at)
      bar = std::min(bar, dot(*at - point, *at - point));
  };
  const auto middle = std::ranges::lower_bound(sorted, point.x, {}, &Vec3d::x);
  sweep(middle, sorted.end());
  sweep(std::make_reverse_iterator(middle), sorted.rend());
  return bar;
}

void summarize(Array<Vec3d> points, const SurfaceSampleRecord& surface,
               const InspectedLayer& pieces, double voxel, double near, double width,
               std::span<const Denied> denied, Output<FitLayer>& output) {
  const Measured measured(pieces, points.size(), surface.points.size());
  std::vector<double> distances;
  std::vector<Vec3d> missed;
  for (std::size_t i = 0; i < points.size(); ++i) {
    double squared = measured.squares[i];
    if (squared == Measured::unknown)
      squared = nearest_squared(measured.landmarks, points[i], squared);
    distances.push_back(std::sqrt(squared) * voxel);
    if (distances.back() > std::max(near, 2 * measured.voxels[i]) &&
        !is_denied(points[i] * voxel, denied))
      missed.push_back(points[i] * voxel);
  }
  output.totals.near_share = 1 - double(missed.size()) / std::max(1.0, double(points.size()));
  output.totals.filled_share = measured.area > 0 ? measured.filled_area / measured.area : 0;
  const double radius = width / 12;
  const std::vector<Vec3d> uncovered =
      measure_cover(surface, measured, voxel, denied, output.totals);
  output.add({}, std::array{summarize_distances(distances)},
             gather_misses(missed, points.size(), radius), gather_misses(uncovered, shares, radius),
             measured.levels, uncovered);
}

/// A piece of just the boundary, each edge as a face of no area.
MeshPiece boundary_piece(const MeshPatch& patch, Box core) {
  const Rings rings(patch);
  MeshPiece piece;
  std::vector<std::array<VertexName, 3>> edges;
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    if ((patch.vertices[i].marks & MeshVertex::boundary) == 0) continue;
    piece.vertices.push_back(patch.vertices[i]);
    for (const std::uint32_t other : rings.along_boundary(i)) {
      if (patch.name(other).up >= 0)
        edges.push_back({patch.name(i), patch.name(i), patch.name(other)});
    }
  }
  if (!edges.empty()) number_faces(edges, core, piece);
  return piece;
}

std::uint64_t count_boundary_loops(Engine& engine, const StoredMesh& mesh) {
  const auto label = [&](const Brick& brick, Output<PartsLayer>& output,
                         const Near<MeshLayer>& near) {
    const auto on_boundary = [](const MeshVertex& v) {
      return (v.marks & MeshVertex::boundary) != 0;
    };
    const MeshPiece piece = std::ranges::any_of(near.layer.read(brick).vertices, on_boundary)
                                ? boundary_piece(near.gathered(), brick.core())
                                : MeshPiece();
    write_parts(output, {key_of(brick), 0, 0, {}},
                label_parts({piece.vertices, piece.ghosts, piece.faces, {}, piece.coarser_ghosts},
                            brick.edge, mesh.reach)
                    .parts);
  };
  const auto parts =
      map_bricks<PartsLayer>(engine, {.name = "loops", .grain = 128, .bytes_per_voxel = 4}, label,
                             reads(mesh, mesh.reach));
  return join_parts(engine, "loops", parts).totals().components;
}

}  // namespace

bool is_oriented(Engine& engine, const StoredMesh& mesh) {
  using Counted = TotalsLayer<TopologyTotals>;
  const auto kernel = [](const Brick&, Output<Counted>& output, const Near<MeshLayer>& near) {
    output.totals = count_topology(near.gathered());
  };
  return map_bricks<Counted>(engine, {.name = "oriented", .kept = true}, kernel,
                             reads(mesh, mesh.reach))
             .totals()
             .misoriented_ends == 0;
}

Inspection inspect_mesh(Engine& engine, const StoredMesh& mesh, const LeafLayer& leaves,
                        double near, double width, double noise, const std::optional<Bounds>& crop,
                        std::span<const Denied> denied) {
  const double voxel = mesh.voxel();
  const auto sample = engine.run_once<Layer<Vec3d>>(
      {.name = "sample",
       .options = Fingerprint::of(voxel, fingerprint_of(crop).value()),
       .inputs = {leaves},
       .kept = true},
      sampling_bytes, [&](auto& output) {
        std::vector<Vec3d> points = sample_points(leaves, sample_size, crop);
        for (Vec3d& p : points) p = p / voxel;
        std::sort(points.begin(), points.end());
        output.add({}, points);
      });
  const SurfaceSample surface = sample_surface(engine, leaves, noise, crop);
  const InspectedLayer pieces = inspect_pieces(engine, mesh, sample, surface);
  const auto summary = engine.run_once<FitLayer>(
      {.name = "measure",
       .options = Fingerprint::of(near, denied.size()),
       .inputs = {sample, surface, pieces},
       .kept = true},
      4 * mebibyte, [&](auto& output) {
        summarize(sample.read().items, surface.read(), pieces, voxel, near, width, denied, output);
      });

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
  result.oriented = result.orientable = topology.misoriented_ends == 0;
  if (topology.boundary_ends > 0) result.boundary_loops = count_boundary_loops(engine, mesh);
  const auto measured = summary.read();
  result.fit = measured.fit.front();
  result.misses.assign(measured.misses.begin(), measured.misses.end());
  result.uncovered.assign(measured.uncovered.begin(), measured.uncovered.end());
  result.missed_places.assign(measured.missed_places.begin(), measured.missed_places.end());
  result.levels.assign(measured.levels.begin(), measured.levels.end());
  const FitTotals fit = summary.totals();
  result.near_share = fit.near_share;
  result.filled_share = fit.filled_share;
  if (fit.area > 0) result.cover = fit.covered_area / fit.area;
  const auto sampled = surface.read();
  result.disagreements.assign(sampled.disagreements.begin(), sampled.disagreements.end());
  return result;
}

}  // namespace ashlar
