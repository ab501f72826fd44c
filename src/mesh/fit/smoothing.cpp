#include "src/mesh/fit/smoothing.hpp"

#include <algorithm>
#include <utility>

#include "src/geometry/covariance.hpp"
#include "src/mesh/fit/bi_laplacian.hpp"

namespace ashlar {
namespace {

/// A step of smoothing that would move a vertex farther than this marks it as a spike.
constexpr float spike_step = 0.1F * subvoxel;

std::vector<Vec3i> positions_of(const MeshPatch& patch) {
  std::vector<Vec3i> positions(patch.vertices.size());
  for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = patch.vertices[i].position();
  return positions;
}

void add_neighbours(const Rings& rings, std::vector<std::uint32_t>& vertices) {
  for (std::size_t i = vertices.size(); i-- > 0;) {
    for (const Wing wing : rings[vertices[i]])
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
PackedPoint boundary_umbrella(const BoundaryVertex& at, const std::vector<PackedPoint>& positions) {
  PackedPoint sum{};
  for (const std::uint32_t other : at.neighbours) sum += positions[other] - positions[at.vertex];
  return at.neighbours.size() < 2 ? PackedPoint{} : sum / int(at.neighbours.size());
}

/// The part of a step that a vertex takes, given what holds it.
Vec3i allowed(const MeshVertex& vertex, Vec3i move) {
  if (vertex.support == 0) return move;
  const Vec3f whole = move.as<float>();
  if (vertex.support == 255 && dot(whole, whole) < spike_step * spike_step) return {};
  const float spike = std::max(0.0F, 1 - spike_step / (norm(whole) + 1));
  return (whole * (1 - float(vertex.support) / 255 * (1 - spike))).as<int>();
}

}  // namespace

void smooth(MeshPatch& patch, const Rings& rings, int steps, bool closed) {
  const std::size_t count = patch.vertices.size();
  // Each neighbour counts twice, once for each face of its edge, unless the mesh is closed.
  const BiLaplacian umbrellas(count, closed ? 1 : 2, [&](std::uint32_t i, const auto& add) {
    for (const Wing wing : rings[i]) {
      add(wing.next);
      if (!closed) add(wing.previous);
    }
  });
  std::vector<PackedPoint> laplacian(count);
  std::vector<PackedPoint> move(count);
  std::vector<PackedPoint> positions(count);
  for (std::size_t i = 0; i < count; ++i) positions[i] = pack_point(patch.vertices[i].position());

  const std::vector<PackedPoint> start = positions;
  const std::vector<BoundaryVertex> boundary = boundary_of(patch, rings);
  std::vector<std::uint32_t> moved;
  const auto take_step = [&](std::uint32_t i) {
    const MeshVertex& vertex = patch.vertices[i];
    // What spans a gap is drawn taut, as by springs.
    const Vec3i back = allowed(
        vertex,
        unpack_point((vertex.marks & MeshVertex::filled) != 0 ? laplacian[i] * -7 / 8 : move[i]));
    if (back == Vec3i{}) return;
    const PackedPoint next = positions[i] - pack_point(back);
    const Vec3l away = unpack_point(next - start[i]).as<std::int64_t>();
    const std::int64_t limit = subvoxel + vertex.sample_distance * subvoxel / 255;
    if (dot(away, away) >= limit * limit) return;
    positions[i] = next;
    moved.push_back(i);
  };
  for (int step = 0; step < steps; ++step) {
    // Once most vertices are held, only those within two rings of a move need another look.
    const bool few = step > 0 && moved.size() < count / 64;
    std::vector<std::uint32_t> due = std::exchange(moved, {});
    const auto update = [&](BiLaplacian::Pass pass, const std::vector<PackedPoint>& values,
                            std::vector<PackedPoint>& result) {
      if (!few) return umbrellas.apply(pass, values, result);
      add_neighbours(rings, due);
      umbrellas.apply(pass, due, values, result);
    };
    update(BiLaplacian::Pass::laplacian, positions, laplacian);
    for (const BoundaryVertex& at : boundary)
      laplacian[at.vertex] = boundary_umbrella(at, positions);
    update(BiLaplacian::Pass::move, laplacian, move);
    for (const BoundaryVertex& at : boundary) move[at.vertex] = laplacian[at.vertex] / -2;
    for (std::uint32_t i = 0; i < (few ? due.size() : count); ++i) take_step(few ? due[i] : i);
  }
  for (std::size_t i = 0; i < count; ++i)
    patch.vertices[i].offset += unpack_point(positions[i] - start[i]);
}

std::vector<Vec3f> vertex_normals(const MeshPatch& patch, const Rings& rings, std::size_t count) {
  const std::vector<Vec3i> positions = positions_of(patch);
  std::vector<Vec3l> areas(positions.size());
  for (const auto& [a, b, c] : patch.faces) {
    const Vec3l area = cross((positions[b] - positions[a]).as<std::int64_t>(),
                             (positions[c] - positions[a]).as<std::int64_t>());
    for (const std::uint32_t vertex : {a, b, c}) areas[vertex] += area;
  }
  std::vector<Vec3f> normals(count);
  for (std::size_t i = 0; i < normals.size(); ++i) {
    Vec3l sum = areas[i] * 2;
    for (const Wing wing : rings[i]) sum += areas[wing.next];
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
    for (const Wing wing : rings[i]) {
      for (int k = 0; k < 2; ++k) sum[k] += tensors[wing.next][k] + tensors[wing.previous][k];
    }
    normals[i] = dominant_axis({sum[0].as<double>(), sum[1].as<double>()}).as<float>();
  }
  return normals;
}

}  // namespace ashlar
