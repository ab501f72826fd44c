#include "src/mesh/texture/charts.hpp"

#include <utility>

#include "src/base/adjacency.hpp"
#include "src/mesh/texture/scan_conversion.hpp"

namespace ashlar::texture {
namespace {

/// The cosine between a face and its chart. Texels are stretched by at most its inverse.
constexpr double least_facing = 0.55;
/// In texels. A face that rises less over its chart is a wrinkle, whichever way it faces. Layers
/// that lie nearer than twice this may share texels, since they have much the same colour.
constexpr double wrinkle = 2;
/// In texels, from a chart's first face. Larger charts save little gutter, and pack worse.
constexpr int chart_radius = 128;
/// Of an atlas: about the most that faces cover, between the gutters and the gaps.
constexpr double most_filled_share = 0.6;
/// JPEG's blocks.
constexpr int block = 8;

/// Filtering the nth mipmap reaches up to 1.5 x 2^n texels from a place. A chart gets the gutter
/// for the mipmaps in which it is still some texels wide, up to the third.
int gutter_for(double width) { return width >= 64 ? 12 : width >= 24 ? 6 : width >= 8 ? 3 : 2; }

Vec3d area_of(const TileMesh& mesh, const Face& face) {
  const Vec3d first = mesh.vertices[face[0]].position;
  return cross(mesh.vertices[face[1]].position - first, mesh.vertices[face[2]].position - first) /
         2;
}

int level_of(const TileMesh& mesh, const Face& face, const Resolution& resolution) {
  const auto at = [&](int i) { return resolution.level_at(mesh.vertices[face[i]]); };
  return std::min({at(0), at(1), at(2)});
}

/// Grows one chart after another, from face to face across their vertices.
class Grower {
 public:
  Grower(const TileMesh& mesh, const Resolution& resolution)
      : mesh_(mesh),
        resolution_(resolution),
        around_(faces_at_vertices(mesh.vertices.size(), mesh.faces)),
        taken_(mesh.faces.size()),
        visited_(mesh.vertices.size()),
        heights_(4 * chart_radius * chart_radius) {}

  std::vector<Chart> run() {
    std::vector<Chart> charts;
    for (std::uint32_t seed = 0; seed < taken_.size(); ++seed) {
      if (!taken_[seed]) charts.push_back(grow(seed));
    }
    return charts;
  }

 private:
  struct Height {
    std::uint32_t chart = 0;
    float height = 0;
  };

  [[nodiscard]] Vec3d smooth_normal(const Face& face) const {
    Vec3f sum;
    for (const std::uint32_t corner : face) sum += mesh_.vertices[corner].attributes.normal;
    return normalized(sum.as<double>());
  }

  [[nodiscard]] Corners corners_in(const Chart& chart, const Face& face) const {
    const auto at = [&](int i) { return chart.project(mesh_.vertices[face[i]].position); };
    return {at(0), at(1), at(2)};
  }

  [[nodiscard]] bool faces(const Chart& chart, const Face& face, const Corners& t) const {
    const Vec3d area = cross(t[1] - t[0], t[2] - t[0]);
    if (area.z > 0 && area.z * area.z > least_facing * least_facing * dot(area, area)) return true;
    const auto [low, high] = std::minmax({t[0].z, t[1].z, t[2].z});
    return high - low < wrinkle && dot(smooth_normal(face), chart.axes[2]) > least_facing;
  }

  [[nodiscard]] Chart begin(const Face& seed) const {
    Chart chart;
    chart.origin = mesh_.vertices[seed[0]].position;
    chart.level = level_of(mesh_, seed, resolution_);
    chart.texel = resolution_.texel(chart.level);
    for (const Vec3d normal : {smooth_normal(seed), normalized(area_of(mesh_, seed))}) {
      const Vec3d out = normal == Vec3d{} ? Vec3d::unit(2) : normal;
      // Rows run level, so that walls and floors fill their rectangles.
      const Vec3d right = normalized(cross(Vec3d::unit(std::abs(out.z) < 0.9 ? 2 : 1), out));
      chart.axes = {right, cross(out, right), out};
      if (faces(chart, seed, corners_in(chart, seed))) break;
    }
    return chart;
  }

  /// Unless it reaches too far, or would lie over another part of the chart.
  bool claim_texels(const Corners& t) {
    const bool near = std::ranges::all_of(
        t, [](Vec3d p) { return std::max(std::abs(p.x), std::abs(p.y)) < chart_radius; });
    if (!near) return false;
    claimed_.clear();
    bool clear = true;
    const auto claim = [&](int x, int y, float height) {
      const int texel = (y + chart_radius) * 2 * chart_radius + x + chart_radius;
      clear = clear && (heights_[texel].chart != number_ ||
                        std::abs(heights_[texel].height - height) < 2 * wrinkle);
      claimed_.emplace_back(texel, height);
    };
    for_each_covered(t, claim);
    const Vec3d centre = (t[0] + t[1] + t[2]) / 3;
    if (claimed_.empty())
      claim(int(std::floor(centre.x)), int(std::floor(centre.y)), float(centre.z));
    if (!clear) return false;
    for (const auto& [texel, height] : claimed_) heights_[texel] = {number_, height};
    return true;
  }

  Chart grow(std::uint32_t seed) {
    ++number_;
    Chart chart = begin(mesh_.faces[seed]);
    Bounds box;
    const auto take = [&](std::uint32_t face, const Corners& t) {
      taken_[face] = true;
      chart.faces.push_back(face);
      for (const Vec3d corner : t) box.add(corner);
    };
    const Corners first = corners_in(chart, mesh_.faces[seed]);
    take(seed, first);
    const bool grows = claim_texels(first);
    for (std::size_t next = 0; grows && next < chart.faces.size(); ++next) {
      for (const std::uint32_t vertex : mesh_.faces[chart.faces[next]]) {
        if (std::exchange(visited_[vertex], number_) == number_) continue;
        for (const std::uint32_t other : around_[vertex]) {
          if (taken_[other]) continue;
          const Face& face = mesh_.faces[other];
          const int coarser = level_of(mesh_, face, resolution_) - chart.level;
          if (coarser < 0 || coarser > 1) continue;
          if (const Corners t = corners_in(chart, face); faces(chart, face, t) && claim_texels(t))
            take(other, t);
        }
      }
    }
    const int gutter = chart.gutter = gutter_for(std::sqrt(box.size().x * box.size().y));
    // A hair more, since the corners are projected again from the new origin.
    chart.origin = chart.place({box.low.x - gutter - 0.01, box.low.y - gutter - 0.01, 0});
    chart.width = int(std::min(box.size().x + 0.02, 1e6)) + 1 + 2 * gutter;
    chart.height = int(std::min(box.size().y + 0.02, 1e6)) + 1 + 2 * gutter;
    return chart;
  }

  const TileMesh& mesh_;
  Resolution resolution_;
  Adjacency<> around_;  ///< The faces of each vertex.
  std::vector<bool> taken_;
  std::vector<std::uint32_t> visited_;  ///< By the chart of this number.
  std::vector<Height> heights_;
  std::vector<std::pair<int, float>> claimed_;
  std::uint32_t number_ = 0;
};

int whole_blocks(int texels) { return (texels + block - 1) / block * block; }

/// On shelves, the tallest first. \return false if they do not fit
bool pack(Atlas& atlas) {
  double area = 0;
  std::vector<Chart*> order;
  for (Chart& chart : atlas.charts) {
    if (std::max(chart.width, chart.height) > longest_chart) return false;
    area += double(chart.width) * chart.height;
    atlas.width = std::max(atlas.width, chart.width);
    order.push_back(&chart);
  }
  if (area > largest_atlas) return false;
  atlas.width = whole_blocks(std::max(atlas.width, int(std::sqrt(area)) + 1));
  std::ranges::stable_sort(order, {}, [](const Chart* chart) { return -chart->height; });
  int left = atlas.width, top = 0;
  for (Chart* chart : order) {
    if (left + chart->width > atlas.width) {
      left = 0;
      top = std::exchange(atlas.height, atlas.height + chart->height);
    }
    chart->left = std::exchange(left, left + chart->width);
    chart->top = top;
  }
  atlas.height = whole_blocks(atlas.height);
  return std::size_t(atlas.width) * atlas.height <= largest_atlas;
}

}  // namespace

Atlas lay_out(const TileMesh& mesh, Resolution resolution) {
  for (;; ++resolution.least_level) {
    double texels = 0;
    for (const Face& face : mesh.faces) {
      const double texel = resolution.texel(level_of(mesh, face, resolution));
      texels += norm(area_of(mesh, face)) / (texel * texel);
    }
    if (texels > most_filled_share * largest_atlas) continue;
    Atlas atlas{Grower(mesh, resolution).run()};
    if (pack(atlas)) return atlas;
  }
}

}  // namespace ashlar::texture
