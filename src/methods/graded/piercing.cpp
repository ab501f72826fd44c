#include "src/methods/graded/piercing.hpp"

#include <algorithm>
#include <array>

#include "src/base/vectorised.hpp"
#include "src/methods/graded/distance.hpp"

namespace ashlar::graded {
namespace {

/// A line whose return lies less far behind a face may have grazed the surface that it ended on.
constexpr float least_pierced_depth = 3;
/// Of support: a rim then runs a tenth of a voxel from the line.
constexpr float line_clearance = 12;

}  // namespace

std::pair<float, float> Piercing::Triangle::span(Vec3f direction) const {
  const float at = dot(origin, direction), a = dot(first, direction), b = dot(second, direction);
  return {at + std::min({0.0F, a, b}), at + std::max({0.0F, a, b})};
}

std::vector<Piercing::Triangle> Piercing::doubtful_faces(const MeshPatch& patch, Vec3i corner) {
  std::vector<Triangle> triangles;
  for (const Face& face : patch.faces) {
    if (std::ranges::min(face) >= patch.own_vertices ||
        std::ranges::all_of(face,
                            [&](std::uint32_t i) { return patch.vertices[i].support == 255; }))
      continue;
    const auto in_voxels = [](Vec3i p) { return p.as<float>() * (1.0F / subvoxel); };
    const Vec3i origin = patch.vertices[face[0]].position();
    const Vec3f first = in_voxels(patch.vertices[face[1]].position() - origin);
    const Vec3f second = in_voxels(patch.vertices[face[2]].position() - origin);
    if (const Vec3f normal = normalized(cross(first, second)); normal != Vec3f{})
      triangles.push_back({in_voxels(origin + corner * subvoxel), normal, first, second, face});
  }
  return triangles;
}

Piercing::Piercing(const MeshPatch& patch, Vec3i corner)
    : patch_(patch),
      faces_(doubtful_faces(patch, corner)),
      lowered_(patch.vertices.size()),
      passed_(patch.vertices.size()) {}

void Piercing::add(std::span<const sight::Segment> segments) {
  vectorised([&] {
    for (const sight::Segment& segment : segments) {
      faces_.for_each_passage(segment, [&](const Triangle& face, const sight::Passage& passage) {
        if (passage.depth() < least_pierced_depth) return;
        const Vec3f at = passage.at - face.origin;
        const float area = dot(cross(face.first, face.second), face.normal);
        const float b = dot(cross(at, face.second), face.normal);
        const float c = dot(cross(face.first, at), face.normal);
        if (b < 0 || c < 0 || b + c > area) return;
        const std::array shares{1 - (b + c) / area, b / area, c / area};
        float excess = line_clearance - Node::rim_support;
        for (int i = 0; i < 3; ++i)
          excess += shares[i] * float(patch_.vertices[face.corners[i]].support);
        for (const std::uint32_t i : face.corners)
          lowered_[i] = std::max(lowered_[i], std::uint8_t(std::max(excess, 0.0F)));
        passed_[face.corners[std::ranges::max_element(shares) - shares.begin()]] = true;
      });
    }
  });
}

void Piercing::apply(std::span<MeshVertex> vertices) const {
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    vertices[i].support =
        std::clamp(patch_.vertices[i].support - lowered_[i], 0, int(vertices[i].support));
    if (passed_[i]) vertices[i].marks |= MeshVertex::dropped;
  }
}

}  // namespace ashlar::graded
