#include "src/mesh/edit/grid_cut.hpp"

#include <boost/container/small_vector.hpp>
#include <cmath>
#include <map>
#include <tuple>

namespace ashlar {
namespace {

class GridCutter {
 public:
  GridCutter(TileMesh& mesh, const TileGrid& grid,
             const std::function<bool(const Fragment&)>& wanted)
      : mesh_(mesh), grid_(grid), wanted_(wanted) {}

  /// Plane after plane, in an order that all faces share.
  void add(const Face& face) {
    polygons_.assign(1, {face.begin(), face.end()});
    for (int axis = 0; axis < 3; ++axis) {
      if (axis == grid_.upward) continue;
      const auto [least, most] =
          std::minmax({at(face[0])[axis], at(face[1])[axis], at(face[2])[axis]});
      for (auto plane = std::int64_t(std::floor(least / grid_.size)) + 1;
           double(plane) * grid_.size < most; ++plane) {
        for (std::size_t i = 0, count = polygons_.size(); i < count; ++i) split(i, axis, plane);
      }
    }
    for (Polygon& polygon : polygons_) {
      Vec3d centre;
      for (const std::uint32_t i : polygon) centre += at(i);
      centre = centre / double(polygon.size());
      if (wanted_({grid_.cell_of(centre), centre, mesh_.vertices[face[0]]})) triangulate(polygon);
    }
  }

 private:
  using Polygon = boost::container::small_vector<std::uint32_t, 9>;

  [[nodiscard]] Vec3d at(std::uint32_t vertex) const { return mesh_.vertices[vertex].position; }

  void split(std::size_t number, int axis, std::int64_t plane) {
    const Polygon whole = polygons_[number];
    const auto side = [&](std::uint32_t i) {
      const double beyond = at(i)[axis] - double(plane) * grid_.size;
      return int(beyond > grid_.snap) - int(beyond < -grid_.snap);
    };
    const auto has = [&](int wanted) {
      return std::ranges::find(whole, wanted, side) != whole.end();
    };
    if (!has(-1) || !has(1)) return;
    Polygon before, after;
    for (std::size_t i = 0; i < whole.size(); ++i) {
      const std::uint32_t from = whole[i], to = whole[(i + 1) % whole.size()];
      if (side(from) <= 0) before.push_back(from);
      if (side(from) >= 0) after.push_back(from);
      if (side(from) * side(to) >= 0) continue;
      before.push_back(side(from) < 0 ? crossing(from, to, axis, plane)
                                      : crossing(to, from, axis, plane));
      after.push_back(before.back());
    }
    polygons_[number] = before;
    polygons_.push_back(after);
  }

  std::uint32_t crossing(std::uint32_t from, std::uint32_t to, int axis, std::int64_t plane) {
    const auto [found, is_new] =
        crossings_.try_emplace({from, to, axis, plane}, mesh_.vertices.size());
    if (!is_new) return found->second;
    const TileVertex a = mesh_.vertices[from], b = mesh_.vertices[to];
    const double place = double(plane) * grid_.size;
    const double share = (place - a.position[axis]) / (b.position[axis] - a.position[axis]);
    TileVertex vertex = share < 0.5 ? a : b;
    vertex.position = a.position + (b.position - a.position) * share;
    vertex.position[axis] = place;
    vertex.id = stored_id(vertex) | std::uint64_t{found->second} << stored_id_bits;
    const Attributes &first = a.attributes, &second = b.attributes;
    const auto part = float(share);
    if (const Vec3f normal = first.normal + (second.normal - first.normal) * part; norm(normal) > 0)
      vertex.attributes.normal = normalized(normal);
    vertex.attributes.distance = first.distance + (second.distance - first.distance) * part;
    for (int k = 0; k < 3; ++k)
      vertex.attributes.colour[k] =
          std::lround(first.colour[k] + (second.colour[k] - first.colour[k]) * share);
    mesh_.vertices.push_back(vertex);
    return found->second;
  }

  /// Cuts off the corner that leaves the shortest edge, again and again.
  void triangulate(Polygon& polygon) {
    while (polygon.size() > 3) {
      const auto ear = [&](std::size_t i) {
        return Face{polygon[(i + polygon.size() - 1) % polygon.size()], polygon[i],
                    polygon[(i + 1) % polygon.size()]};
      };
      const auto edge = [&](std::size_t i) { return norm(at(ear(i)[0]) - at(ear(i)[2])); };
      std::size_t best = 0;
      for (std::size_t i = 1; i < polygon.size(); ++i) best = edge(i) < edge(best) ? i : best;
      mesh_.faces.push_back(ear(best));
      polygon.erase(polygon.begin() + std::ptrdiff_t(best));
    }
    mesh_.faces.push_back({polygon[0], polygon[1], polygon[2]});
  }

  TileMesh& mesh_;
  const TileGrid& grid_;
  const std::function<bool(const Fragment&)>& wanted_;
  std::vector<Polygon> polygons_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, int, std::int64_t>, std::uint32_t> crossings_;
};

}  // namespace

Vec3l TileGrid::cell_of(Vec3d p) const {
  Vec3l cell;
  for (int axis = 0; axis < 3; ++axis)
    cell[axis] = axis == upward ? 0 : std::int64_t(std::floor(p[axis] / size));
  return cell;
}

Bounds TileGrid::box_of(Vec3l cell) const {
  Bounds box{cell.as<double>() * size, (cell + Vec3l::all(1)).as<double>() * size};
  if (upward) std::tie(box.low[*upward], box.high[*upward]) = std::pair(-INFINITY, INFINITY);
  return box;
}

void cut_on_grid(TileMesh& mesh, const TileGrid& grid,
                 const std::function<bool(const Fragment&)>& wanted) {
  const std::vector<Face> faces = std::exchange(mesh.faces, {});
  mesh.faces.reserve(faces.size());
  GridCutter cutter(mesh, grid, wanted);
  for (const Face& face : faces) cutter.add(face);
}

}  // namespace ashlar
