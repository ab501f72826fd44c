#include "src/methods/sheet/gaps.hpp"

#include <set>
#include "src/grid/box.hpp"
#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar::sheet {
namespace {

// The search takes cubic time, so a longer loop is first thinned to this many corners.
constexpr std::size_t most_corners = 96;
/// In voxels. Faces this near the loop are of its own surface, and others are given this berth.
constexpr int clearance = 3;

using Corners = std::array<Vec3d, 3>;

std::vector<Corners> least_triangulation(const std::vector<Vec3d>& p) {
  const std::size_t n = p.size();
  std::vector<double> cost(n * n);
  std::vector<std::size_t> apex(n * n);
  for (std::size_t span = 2; span < n; ++span) {
    for (std::size_t i = 0, j = span; j < n; ++i, ++j) {
      double best = std::numeric_limits<double>::infinity();
      for (std::size_t k = i + 1; k < j; ++k) {
        const double total =
            cost[i * n + k] + cost[k * n + j] + norm(cross(p[k] - p[i], p[j] - p[i]));
        if (total < best) apex[i * n + j] = k;
        best = std::min(best, total);
      }
      cost[i * n + j] = best + 0.1 * dot(p[j] - p[i], p[j] - p[i]);
    }
  }
  std::vector<Corners> triangles;
  for (std::vector<std::array<std::size_t, 2>> open{{0, n - 1}}; !open.empty();) {
    const auto [i, j] = open.back();
    open.pop_back();
    if (j - i < 2) continue;
    const std::size_t k = apex[i * n + j];
    triangles.push_back({p[i], p[k], p[j]});
    open.push_back({i, k});
    open.push_back({k, j});
  }
  return triangles;
}

void rasterise(const Corners& t, const std::function<void(Vec3i)>& visit) {
  constexpr double half_diagonal = 0.87;
  const Vec3d low = min(t[0], min(t[1], t[2]));
  const Vec3d high = max(t[0], max(t[1], t[2]));
  Vec3d normal = cross(t[1] - t[0], t[2] - t[0]);
  for (int axis = 0; axis < 3 && normal == Vec3d{}; ++axis)
    normal = cross(t[1] == t[0] ? t[2] - t[0] : t[1] - t[0], Vec3d::unit(axis));
  normal = normal == Vec3d{} ? Vec3d::unit(0) : normalized(normal);
  const Vec3d size = max(normal, -normal);
  const int up = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  const int u = (up + 1) % 3;
  const int v = (up + 2) % 3;
  Vec3i at;
  for (at[u] = int(low[u]) - 1; at[u] <= high[u]; ++at[u]) {
    for (at[v] = int(low[v]) - 1; at[v] <= high[v]; ++at[v]) {
      at[up] = 0;
      const int middle =
          int(std::floor(dot(t[0] - at.as<double>() - Vec3d::all(0.5), normal) / normal[up] + 0.5));
      for (at[up] = middle - 2; at[up] <= middle + 2; ++at[up]) {
        if (squared_distance(at.as<double>() + Vec3d::all(0.5), t[0], t[1], t[2]) <=
            half_diagonal * half_diagonal)
          visit(at);
      }
    }
  }
}

}  // namespace

Membrane::Membrane(std::span<const Vec3i> loop) {
  const std::size_t step = (loop.size() + most_corners - 1) / most_corners;
  std::vector<Vec3d> corners;
  for (std::size_t i = 0; i < loop.size(); i += step) corners.push_back(loop[i].as<double>());
  triangles_ = least_triangulation(corners);
  for (const auto& [a, b, c] : triangles_) {
    for (const Vec3d p : {(a + b + c) / 3, (a + b) / 2, (b + c) / 2, (c + a) / 2}) {
      double nearest = std::numeric_limits<double>::infinity();
      for (const Vec3i corner : loop)
        nearest = std::min(nearest, dot(corner.as<double>() - p, corner.as<double>() - p));
      width_ = std::max(width_, 2 * std::sqrt(nearest));
    }
  }
  for (std::size_t i = 0; i < loop.size(); ++i) {
    if (i % step != 0)
      triangles_.push_back(
          {corners[i / step], loop[i].as<double>(), loop[(i + 1) % loop.size()].as<double>()});
  }
}

double Membrane::distance(Vec3d p) const {
  double nearest = std::numeric_limits<double>::infinity();
  for (const auto& [a, b, c] : triangles_)
    nearest = std::min(nearest, squared_distance(p, a, b, c));
  return std::sqrt(nearest);
}

void Membrane::for_each_voxel(const std::function<void(Vec3i)>& visit) const {
  for (const Corners& triangle : triangles_) rasterise(triangle, visit);
}

void Membrane::for_each_empty_voxel(std::span<const Vec3i> loop,
                                    const std::function<bool(Vec3i)>& has_faces,
                                    const std::function<void(Vec3i)>& visit) const {
  std::set<Vec3i> taken;
  for_each_voxel([&](Vec3i voxel) {
    const auto beside = [&](Vec3i corner) {
      return max_component(max(corner - voxel, voxel - corner)) <= clearance;
    };
    if (has_faces(voxel) && std::ranges::none_of(loop, beside)) taken.insert(voxel);
  });
  for_each_voxel([&](Vec3i voxel) {
    const Box near{voxel - Vec3i::all(clearance - 1), voxel + Vec3i::all(clearance)};
    for (auto other = taken.lower_bound(near.low); other != taken.end() && other->x < near.high.x;
         ++other) {
      if (near.contains(*other)) return;
    }
    visit(voxel);
  });
}

void for_each_voxel_along(Vec3i from, Vec3i to, const std::function<void(Vec3i)>& visit) {
  const Vec3d end = (to - from).as<double>();
  rasterise({Vec3d{}, end, end}, [&](Vec3i voxel) { visit(from + voxel); });
}

}  // namespace ashlar::sheet
