#include "src/surface/smoothing.hpp"

#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

/// A step of smoothing that would move a vertex farther than this marks it as a spike.
constexpr float spike_step = 0.1F * subvoxel;

std::vector<Vec3i> positions_of(const MeshPatch& patch) {
  std::vector<Vec3i> positions(patch.vertices.size());
  for (std::size_t i = 0; i < positions.size(); ++i) positions[i] = patch.vertices[i].position();
  return positions;
}

/// Each value's neighbours less itself, summed exactly and then scaled.
void umbrella(const std::vector<Vec3i>& values, const Rings& rings, const std::vector<float>& scale,
              std::vector<Vec3i>& result) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    Vec3i sum;
    for (const Rings::Wing wing : rings[i])
      sum += values[wing.next] + values[wing.previous] - values[i] * 2;
    result[i] = (sum.as<float>() * (scale[i] / 2)).as<int>();
  }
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
Vec3i boundary_umbrella(const BoundaryVertex& at, const std::vector<Vec3i>& positions) {
  Vec3i sum;
  for (const std::uint32_t other : at.neighbours) sum += positions[other] - positions[at.vertex];
  return at.neighbours.size() < 2 ? Vec3i{} : sum / int(at.neighbours.size());
}

}  // namespace

void smooth(MeshPatch& patch, const Rings& rings, int steps) {
  const std::size_t count = patch.vertices.size();
  std::vector<float> mean(count);
  for (std::size_t i = 0; i < count; ++i) mean[i] = 1 / std::max(1.0F, float(rings[i].size()));
  std::vector<float> stride(count);
  for (std::size_t i = 0; i < count; ++i) {
    int sum = 0;
    for (const Rings::Wing wing : rings[i])
      sum += int(mean[wing.next] * 65536) + int(mean[wing.previous] * 65536);
    const float diagonal = 1 + mean[i] * float(sum) / 131072;
    // A whole step would amplify the zigzag between neighbours that it is meant to remove.
    stride[i] = 0.5F * mean[i] / diagonal;
  }

  const std::vector<Vec3i> start = positions_of(patch);
  std::vector<Vec3i> positions = start;
  std::vector<Vec3i> laplacian(count);
  std::vector<Vec3i> move(count);
  const std::vector<BoundaryVertex> boundary = boundary_of(patch, rings);
  for (int step = 0; step < steps; ++step) {
    umbrella(positions, rings, mean, laplacian);
    for (const BoundaryVertex& at : boundary)
      laplacian[at.vertex] = boundary_umbrella(at, positions);
    umbrella(laplacian, rings, stride, move);
    for (const BoundaryVertex& at : boundary) move[at.vertex] = laplacian[at.vertex] / -2;
    for (std::size_t i = 0; i < count; ++i) {
      // What spans a gap is drawn taut, as by springs.
      if ((patch.vertices[i].marks & MeshVertex::filled) != 0) move[i] = laplacian[i] * -7 / 8;
      if (patch.vertices[i].support > 0) {
        const Vec3f whole = move[i].as<float>();
        const float spike = std::max(0.0F, 1 - spike_step / (norm(whole) + 1));
        const float held = float(patch.vertices[i].support) / 255 * (1 - spike);
        move[i] = (whole * (1 - held)).as<int>();
      }
      const Vec3l away = (positions[i] - move[i] - start[i]).as<std::int64_t>();
      const std::int64_t limit = subvoxel + patch.vertices[i].doubt * subvoxel / 255;
      if (dot(away, away) < limit * limit) positions[i] -= move[i];
    }
  }
  for (std::size_t i = 0; i < count; ++i) patch.vertices[i].offset += positions[i] - start[i];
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
    normals[i] = dominant_axis(sum[0].as<double>(), sum[1].as<double>()).as<float>();
  }
  return normals;
}

}  // namespace ashlar
