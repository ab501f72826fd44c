#include "src/synth/site/scene_mesh.hpp"

#include <map>
#include <utility>

#include "src/synth/site/statue.hpp"

namespace ashlar::site {
namespace {

// Metres between the points that follow the ground. A flight is too noisy to need the finer.
constexpr double fine_ground_step = 0.25;
constexpr double coarse_ground_step = 1;
/// Enough to stay within 0.2 mm of a column.
constexpr int circle_sides = 96;

/// Convex, and anticlockwise from outside.
using Polygon = std::vector<Vec3d>;

class PieceBuilder {
 public:
  explicit PieceBuilder(Kind kind) : piece_{kind, {}, {}} {}

  void add(const Polygon& polygon) {
    for (std::size_t i = 2; i < polygon.size(); ++i) {
      // A cut through a corner leaves triangles of no area.
      if (norm(cross(polygon[i - 1] - polygon[0], polygon[i] - polygon[0])) < 1e-12) continue;
      piece_.faces.push_back({number(polygon[0]), number(polygon[i - 1]), number(polygon[i])});
    }
  }

  /// From the ground up to the line between two points, with the outside on its right.
  void add_wall(Vec3d from, Vec3d to) {
    const int strips = int(norm(to - from) / fine_ground_step) + 1;
    Vec3d left = from;
    for (int i = 1; i <= strips; ++i) {
      const Vec3d right = i == strips ? to : from + (to - from) * (double(i) / strips);
      add({Ground::under(left), Ground::under(right), right, left});
      left = right;
    }
  }

  void add_walls(const Polygon& top) {
    for (std::size_t i = 0; i < top.size(); ++i) add_wall(top[i], top[(i + 1) % top.size()]);
  }

  [[nodiscard]] const Piece& piece() const { return piece_; }

 private:
  std::uint32_t number(Vec3d vertex) {
    const auto [entry, is_new] = numbers_.try_emplace(vertex, std::uint32_t(numbers_.size()));
    if (is_new) piece_.vertices.push_back(vertex);
    return entry->second;
  }

  Piece piece_;
  std::map<Vec3d, std::uint32_t> numbers_;
};

Polygon circle(Vec3d centre, double size) {
  Polygon corners;
  for (int i = 0; i < circle_sides; ++i) {
    const SinCos at = sin_cos_turns(double(i) / circle_sides);
    corners.push_back(centre + Vec3d{at.cos, at.sin, 0} * size);
  }
  return corners;
}

Polygon eaves_of(const Block& block) {
  const double x = block.half_length;
  const double y = block.half_width;
  return {block.to_world({-x, -y, block.eaves}), block.to_world({x, -y, block.eaves}),
          block.to_world({x, y, block.eaves}), block.to_world({-x, y, block.eaves})};
}

/// The part that lies, in plan, to the left of the line through two points.
Polygon left_of(const Polygon& polygon, Vec3d from, Vec3d to) {
  Polygon part;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Vec3d a = polygon[i];
    const Vec3d b = polygon[(i + 1) % polygon.size()];
    const double side_a = cross(to - from, a - from).z;
    const double side_b = cross(to - from, b - from).z;
    if (side_a >= 0) part.push_back(a);
    if (side_a * side_b < 0) part.push_back(a + (b - a) * (side_a / (side_a - side_b)));
  }
  return part;
}

/// Adds what lies outside `hole`, in plan.
void add_around(PieceBuilder& builder, Polygon polygon, const Polygon& hole) {
  for (std::size_t i = 0; i < hole.size(); ++i) {
    const Vec3d next = hole[(i + 1) % hole.size()];
    builder.add(left_of(polygon, next, hole[i]));
    polygon = left_of(polygon, hole[i], next);
  }
}

bool overlap_in_plan(Polygon polygon, const Polygon& other) {
  for (std::size_t i = 0; i < other.size() && !polygon.empty(); ++i) {
    polygon = left_of(polygon, other[i], other[(i + 1) % other.size()]);
  }
  return polygon.size() > 2;
}

/// The outlines of what stands on a square.
std::vector<Polygon> footprints_on(const Scene& scene, const Polygon& square) {
  std::vector<Polygon> found;
  const auto consider = [&](Polygon outline) {
    if (overlap_in_plan(square, outline)) found.push_back(std::move(outline));
  };
  scene.for_houses({square[0], square[2]}, [&](const Block& house) { consider(eaves_of(house)); });
  for (const Column& column : scene.columns()) consider(circle(column.top, column.radius));
  if (scene.plinth()) consider(eaves_of(*scene.plinth()));
  return found;
}

void mesh_ground(const Scene& scene, const std::function<void(const Piece&)>& take) {
  constexpr int tile_cells = 32;
  const double half = scene.ground().half_side;
  const int cells =
      int(std::ceil(2 * half / (scene.plinth() ? fine_ground_step : coarse_ground_step)));
  const auto square = [&](int i, int j, int size) {
    const auto corner = [&](int x, int y) {
      return Ground::under({half * (2.0 * x / cells - 1), half * (2.0 * y / cells - 1), 0});
    };
    return Polygon{corner(i, j), corner(i + size, j), corner(i + size, j + size),
                   corner(i, j + size)};
  };
  for (int row = 0; row < cells; row += tile_cells) {
    for (int file = 0; file < cells; file += tile_cells) {
      const std::vector<Polygon> holes = footprints_on(scene, square(file, row, tile_cells));
      PieceBuilder tile(Kind::ground);
      for (int j = row; j < std::min(row + tile_cells, cells); ++j) {
        for (int i = file; i < std::min(file + tile_cells, cells); ++i) {
          // Things stand farther apart than a cell is wide, so a cell meets one at most.
          const Polygon cell = square(i, j, 1);
          const auto hole = std::ranges::find_if(
              holes, [&](const Polygon& outline) { return overlap_in_plan(cell, outline); });
          if (hole == holes.end()) {
            tile.add(cell);
          } else {
            add_around(tile, cell, *hole);
          }
        }
      }
      take(tile.piece());
    }
  }
}

Piece mesh_column(const Column& column) {
  PieceBuilder builder(Kind::column);
  const Polygon top = circle(column.top, column.radius);
  // In drums, since a judge that works in floats is millimetres off on a sliver of the full height.
  constexpr int drums = 24;
  const auto joint = [](Vec3d rim, int drum) {
    return rim + (Ground::under(rim) - rim) * (double(drum) / drums);
  };
  for (std::size_t i = 0; i < top.size(); ++i) {
    const Vec3d left = top[i];
    const Vec3d right = top[(i + 1) % top.size()];
    builder.add({column.top, left, right});
    for (int drum = 0; drum < drums; ++drum) {
      builder.add(
          {joint(left, drum + 1), joint(right, drum + 1), joint(right, drum), joint(left, drum)});
    }
  }
  return builder.piece();
}

/// Its top runs on under the statue's wavy rim, by 6 cm at most.
Piece mesh_plinth(const Block& plinth, Vec3d statue_foot) {
  PieceBuilder builder(Kind::plinth);
  builder.add_walls(eaves_of(plinth));
  add_around(builder, eaves_of(plinth), circle(statue_foot, statue::least_foot_radius));
  return builder.piece();
}

Piece mesh_statue(Vec3d foot) {
  statue::Rings rings = statue::rings();
  Piece piece{Kind::statue, std::move(rings.points), {}};
  for (Vec3d& vertex : piece.vertices) vertex += foot;
  const std::uint32_t count = rings.points_per_ring;
  const auto crown = std::uint32_t(piece.vertices.size() - 1);
  for (std::uint32_t here = 0; here < crown; ++here) {
    const std::uint32_t next = here - here % count + (here + 1) % count;
    piece.faces.push_back({here, next, std::min(next + count, crown)});
    if (here + count < crown) piece.faces.push_back({here, next + count, here + count});
  }
  return piece;
}

}  // namespace

Piece mesh_house(const Block& house) {
  const Polygon eaves = eaves_of(house);
  const Vec3d front = house.to_world({house.half_length, 0, house.ridge});
  const Vec3d back = house.to_world({-house.half_length, 0, house.ridge});
  PieceBuilder builder(Kind::building);
  builder.add_walls({eaves[0], eaves[1], front, eaves[2], eaves[3], back});
  builder.add({eaves[0], eaves[1], front, back});
  builder.add({eaves[2], eaves[3], back, front});
  return builder.piece();
}

void mesh_scene(const Scene& scene, const std::function<void(const Piece&)>& take) {
  mesh_ground(scene, take);
  scene.for_houses(scene.bounds(), [&](const Block& house) { take(mesh_house(house)); });
  for (const Column& column : scene.columns()) take(mesh_column(column));
  if (scene.plinth()) {
    take(mesh_plinth(*scene.plinth(), scene.statue_foot()));
    take(mesh_statue(scene.statue_foot()));
  }
}

}  // namespace ashlar::site
