#include "src/mesh/fit/smoothing.hpp"

#include <algorithm>
#include <utility>
#include "src/geometry/covariance.hpp"

namespace ashlar {
namespace {

/// A step of smoothing that would move a vertex farther than this marks it as a spike.
constexpr float spike_step = 0.1F * subvoxel;

std::vector<Vec3i> positions_of(const MeshPatch& patch) {
  std::vector<Vec3i> positions(patch.vertices.size());
  for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = patch.vertices[i].position();
  return positions;
}

/// A position that is loaded and added in one instruction.
using Point [[gnu::vector_size(16)]] = std::int32_t;
using FloatPoint [[gnu::vector_size(16)]] = float;

Point point_of(Vec3i v) { return Point{v.x, v.y, v.z, 0}; }
Vec3i vector_of(Point p) { return {p[0], p[1], p[2]}; }

/// Neighbours in rows of one length, padded with the vertex itself, so that no branch depends on
/// the valence. Each counts twice, once for each face of its edge, unless the mesh is closed.
class Neighbours {
 public:
  Neighbours(const Rings& rings, std::size_t count, bool closed)
      : scale_(closed ? 1 : 0.5F), rows_(count) {
    for (std::uint32_t i = 0; i < count; ++i) {
      rows_[i].fill(i);
      Row* row = &rows_[i];
      std::size_t used = 0;
      const auto add = [&](std::uint32_t other) {
        if (used == width) {
          row = &more_.emplace_back(i, Row{}).second;
          row->fill(i);
          used = 0;
        }
        (*row)[used++] = other;
      };
      for (const Rings::Wing wing : rings[i]) {
        add(wing.next);
        if (!closed) add(wing.previous);
      }
    }
  }

  /// A value's neighbours less itself, summed exactly and then scaled.
  [[nodiscard]] Point umbrella_at(std::uint32_t i, const std::vector<Point>& values,
                                  float scale) const {
    Point total = sum(i, rows_[i], values);
    for (auto more = std::ranges::lower_bound(more_, i, {}, &Extra::first);
         more != more_.end() && more->first == i; ++more)
      total += sum(i, more->second, values);
    return scaled(total, scale);
  }

  void umbrella(const std::vector<Point>& values, const std::vector<float>& scale,
                std::vector<Point>& result) const {
    const std::size_t count = rows_.size();
    Point* __restrict out = result.data();
    for (std::size_t i = 0; i < count; ++i) out[i] = scaled(sum(i, rows_[i], values), scale[i]);
    for (auto more = more_.begin(); more != more_.end();) {
      const std::uint32_t i = more->first;
      Point total = sum(i, rows_[i], values);
      for (; more != more_.end() && more->first == i; ++more) total += sum(i, more->second, values);
      out[i] = scaled(total, scale[i]);
    }
  }

 private:
  static constexpr std::size_t width = 8;
  using Row = std::array<std::uint32_t, width>;
  using Extra = std::pair<std::uint32_t, Row>;

  static Point sum(std::size_t i, const Row& row, const std::vector<Point>& values) {
    Point total{};
    for (const std::uint32_t other : row) total += values[other];
    return total - values[i] * int(width);
  }
  [[nodiscard]] Point scaled(Point sum, float scale) const {
    return __builtin_convertvector(__builtin_convertvector(sum, FloatPoint) * (scale * scale_),
                                   Point);
  }

  float scale_;
  std::vector<Row> rows_;
  std::vector<Extra> more_;
};

void add_neighbours(const Rings& rings, std::vector<std::uint32_t>& vertices) {
  for (std::size_t i = vertices.size(); i-- > 0;) {
    for (const Rings::Wing wing : rings[vertices[i]])
      vertices.insert(vertices.end(), {wing.next, wing.previous});
  }
  std::ranges::sort(vertices);
  vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
}

struct BoundaryVertex {
  std::uint32_t vertex;
  std::vector<std::uint32_t> neighbours;
};

std::vector<BoundaryVertex> boundary_of(const MeshPatch& patch, const Rings& rings) {
  std::vector<BoundaryVertex> boundary;
  for (std::uint32_t i = 0; i < patch.vertices.size(); ++i) {
    if ((patch.vertices[i].marks & MeshVertex::boundary) != 0)
      boundary.push_back({i, rings.along_boundary(i)});
  }
  return boundary;
}

/// Zero where the boundary ends at a junction.
Point boundary_umbrella(const BoundaryVertex& at, const std::vector<Point>& positions) {
  Point sum{};
  for (const std::uint32_t other : at.neighbours) sum += positions[other] - positions[at.vertex];
  return at.neighbours.size() < 2 ? Point{} : sum / int(at.neighbours.size());
}

/// The part of a step that a vertex takes, given what holds it.
Vec3i allowed(const MeshVertex& vertex, Vec3i move) {
  if (vertex.support == 0) return move;
  const Vec3f whole = move.as<float>();
  if ((vertex.marks & MeshVertex::sharp) != 0 ||
      (vertex.support == 255 && dot(whole, whole) < spike_step * spike_step))
    return {};
  const float spike = std::max(0.0F, 1 - spike_step / (norm(whole) + 1));
  return (whole * (1 - float(vertex.support) / 255 * (1 - spike))).as<int>();
}

}  // namespace

void smooth(MeshPatch& patch, const Rings& rings, int steps, bool closed) {
  const std::size_t count = patch.vertices.size();
  const Neighbours neighbours(rings, count, closed);
  std::vector<float> mean(count);
  std::vector<Point> laplacian(count);
  std::vector<Point> move(count);
  for (std::size_t i = 0; i < count; ++i) {
    mean[i] = 1 / std::max(1.0F, float(rings[i].size()));
    laplacian[i][0] = int(mean[i] * 65536);
  }
  neighbours.umbrella(laplacian, mean, move);
  std::vector<float> stride(count);
  std::vector<Point> positions(count);
  for (std::size_t i = 0; i < count; ++i) {
    const float diagonal = 1 + float(laplacian[i][0] + move[i][0]) / 65536;
    // A whole step would amplify the zigzag between neighbours that it is meant to remove.
    stride[i] = 0.5F * mean[i] / diagonal;
    positions[i] = point_of(patch.vertices[i].position());
  }

  const std::vector<Point> start = positions;
  const std::vector<BoundaryVertex> boundary = boundary_of(patch, rings);
  std::vector<std::uint32_t> moved;
  const auto take_step = [&](std::uint32_t i) {
    const MeshVertex& vertex = patch.vertices[i];
    // What spans a gap is drawn taut, as by springs.
    const Vec3i back = allowed(
        vertex,
        vector_of((vertex.marks & MeshVertex::filled) != 0 ? laplacian[i] * -7 / 8 : move[i]));
    if (back == Vec3i{}) return;
    const Point next = positions[i] - point_of(back);
    const Vec3l away = vector_of(next - start[i]).as<std::int64_t>();
    const std::int64_t limit = subvoxel + vertex.sample_distance * subvoxel / 255;
    if (dot(away, away) >= limit * limit) return;
    positions[i] = next;
    moved.push_back(i);
  };
  for (int step = 0; step < steps; ++step) {
    // Once most vertices are held, only those within two rings of a move need another look.
    const bool few = step > 0 && moved.size() < count / 64;
    std::vector<std::uint32_t> due = std::exchange(moved, {});
    const auto update = [&](const std::vector<Point>& values, const std::vector<float>& scale,
                            std::vector<Point>& result) {
      if (!few) return neighbours.umbrella(values, scale, result);
      add_neighbours(rings, due);
      for (const std::uint32_t i : due) result[i] = neighbours.umbrella_at(i, values, scale[i]);
    };
    update(positions, mean, laplacian);
    for (const BoundaryVertex& at : boundary)
      laplacian[at.vertex] = boundary_umbrella(at, positions);
    update(laplacian, stride, move);
    for (const BoundaryVertex& at : boundary) move[at.vertex] = laplacian[at.vertex] / -2;
    for (std::uint32_t i = 0; i < (few ? due.size() : count); ++i) take_step(few ? due[i] : i);
  }
  for (std::size_t i = 0; i < count; ++i)
    patch.vertices[i].offset += vector_of(positions[i] - start[i]);
}

std::vector<Vec3f> vertex_normals(const MeshPatch& patch, const Rings& rings) {
  const std::vector<Vec3i> positions = positions_of(patch);
  std::vector<Vec3l> areas(positions.size());
  for (const auto& [a, b, c] : patch.faces) {
    const Vec3l area = cross((positions[b] - positions[a]).as<std::int64_t>(),
                             (positions[c] - positions[a]).as<std::int64_t>());
    for (const std::uint32_t vertex : {a, b, c}) areas[vertex] += area;
  }
  std::vector<Vec3f> normals(patch.own_vertices);
  for (std::size_t i = 0; i < normals.size(); ++i) {
    Vec3l sum = areas[i] * 2;
    for (const Rings::Wing wing : rings[i]) sum += areas[wing.next];
    normals[i] = normalized(sum.as<double>()).as<float>();
  }
  return normals;
}

std::vector<Vec3f> unsigned_normals(const MeshPatch& patch, const Rings& rings) {
  const std::vector<Vec3i> positions = positions_of(patch);
  // An area vector's product with itself is the same for both its signs.
  std::vector<std::array<Vec3l, 2>> tensors(positions.size());
  for (const auto& [a, b, c] : patch.faces) {
    const Vec3l n = cross((positions[b] - positions[a]).as<std::int64_t>(),
                          (positions[c] - positions[a]).as<std::int64_t>()) /
                    subvoxel;
    for (const std::uint32_t vertex : {a, b, c}) {
      tensors[vertex][0] += {n.x * n.x, n.y * n.y, n.z * n.z};
      tensors[vertex][1] += {n.y * n.z, n.z * n.x, n.x * n.y};
    }
  }
  std::vector<Vec3f> normals(patch.own_vertices);
  for (std::size_t i = 0; i < normals.size(); ++i) {
    if ((patch.vertices[i].marks & MeshVertex::junction) != 0) continue;
    std::array<Vec3l, 2> sum{tensors[i][0] * 4, tensors[i][1] * 4};
    for (const Rings::Wing wing : rings[i]) {
      for (int k = 0; k < 2; ++k) sum[k] += tensors[wing.next][k] + tensors[wing.previous][k];
    }
    normals[i] = dominant_axis({sum[0].as<double>(), sum[1].as<double>()}).as<float>();
  }
  return normals;
}

}  // namespace ashlar
