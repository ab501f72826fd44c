#include "src/methods/sheet/thinning.hpp"

#include <algorithm>

#include "src/grid/bit_grid.hpp"

namespace ashlar::sheet {
namespace {

constexpr int cavity_reach = 3;
constexpr int sparing_rounds = 5;
constexpr int collapse_rounds = 7;
static_assert(collapse_halo >= cavity_reach + 2 + collapse_rounds + 1);
constexpr int fin_rounds = 8;
constexpr int trim_rounds = 12;
static_assert(trim_halo > trim_rounds);

struct Square {
  int index;
  int axis;
};

class Collapse {
 public:
  Collapse(std::span<const Cell> cells, Box box, bool fills)
      : complex_(cells, box.grown(cavity_reach + 3)), fills_(fills) {
    for (const Cell& cell : cells) {
      if ((cell.bits & Cell::solid) != 0) voxels_.push_back(cell.key.cell());
    }
    for (const Vec3i voxel : voxels_) add_faces(complex_.index(voxel));
    fill_cavities();
    std::vector<int> left;
    for (const Vec3i voxel : voxels_) left.push_back(complex_.index(voxel));
    for (int round = 0; round < collapse_rounds; ++round) eat(left, round < sparing_rounds);
    // What is thicker than that, such as the crown of a tree, keeps only its skin.
    for (const int index : left) {
      for (int axis = 0; axis < 3; ++axis) {
        if ((complex_[index - complex_.step(axis)] & Cell::solid) != 0)
          complex_[index] &= ~Cell::face(axis);
      }
    }
  }

  /// The cells that were solid, or have a face of such a voxel, are still called so.
  std::vector<Cell> cells(std::span<const Cell> given, Box core) const {
    BitGrid changed(core);
    for (const Vec3i voxel : voxels_) {
      for (const Vec3i v :
           {voxel, voxel + Vec3i::unit(0), voxel + Vec3i::unit(1), voxel + Vec3i::unit(2)}) {
        if (core.contains(v)) changed.set(v);
      }
    }
    BitGrid all = changed;
    for (const Cell& cell : given) {
      if (core.contains(cell.key.cell())) all.set(cell.key.cell());
    }
    std::vector<Cell> cells;
    all.for_each([&](Vec3i v) {
      const unsigned bits = complex_[complex_.index(v)] & ~Cell::rough;
      if ((bits & Cell::faces) != 0)
        cells.push_back({CellKey(v), bits | (changed[v] ? Cell::solid : 0)});
    });
    return cells;
  }

 private:
  void add_faces(int index) {
    for (int axis = 0; axis < 3; ++axis) {
      for (const int at : {index, index + complex_.step(axis)}) {
        if (!complex_.has_face(at, axis))
          complex_[at] |= Cell::face(axis) | (fills_ ? Cell::filled(axis) : 0);
      }
    }
  }

  /// Whether the background at `seed` is shut in within `cavity_reach`. `room_` is then all of it.
  bool is_cavity(Vec3i seed) {
    room_.assign(1, seed);
    for (std::vector<Vec3i>& open = open_ = room_; !open.empty();) {
      const Vec3i from = open.back();
      open.pop_back();
      const int index = complex_.index(from);
      for (int side = 0; side < 6; ++side) {
        const int axis = side / 2;
        if (complex_.has_face(index + side % 2 * complex_.step(axis), axis)) continue;
        const Vec3i to = from + Vec3i::unit(axis) * (side % 2 * 2 - 1);
        if (!Box::around(seed, cavity_reach).contains(to) || room_.size() > 40) return false;
        if (std::find(room_.begin(), room_.end(), to) != room_.end()) continue;
        room_.push_back(to);
        open.push_back(to);
      }
    }
    return true;
  }

  /// A cavity would be a bubble that no collapse can burst. Each has a voxel with all three low
  /// faces.
  void fill_cavities() {
    std::vector<Vec3i> found;
    for (const Vec3i voxel : voxels_) {
      const Vec3i seed = voxel + Vec3i::unit(0);
      if ((complex_[complex_.index(seed)] & (Cell::solid | Cell::faces)) != Cell::faces ||
          !is_cavity(seed))
        continue;
      found.insert(found.end(), room_.begin(), room_.end());
    }
    for (const Vec3i voxel : found) {
      const int index = complex_.index(voxel);
      if ((complex_[index] & Cell::solid) != 0) continue;
      complex_[index] |= Cell::solid;
      add_faces(index);
      voxels_.push_back(voxel);
    }
  }

  void eat(std::vector<int>& voxels, bool sparing) {
    std::vector<int> eaten;
    std::erase_if(voxels, [&](int index) {
      for (int side = 0; side < 6; ++side) {
        const int axis = side / 2;
        const int step = complex_.step(axis);
        const int face = index + side % 2 * step;
        if ((complex_[index + (side % 2 * 2 - 1) * step] & Cell::solid) != 0) continue;
        if (sparing && (complex_[face] & Cell::on_points(axis)) != 0) continue;
        complex_[face] &= ~Cell::face(axis);
        eaten.push_back(index);
        return true;
      }
      return false;
    });
    for (const int index : eaten) complex_[index] &= ~Cell::solid;
  }

  Complex complex_;
  bool fills_;
  std::vector<Vec3i> voxels_, room_, open_;
};

/// A face on points goes only if it is part of a flap beside the surface, or of a strip one face
/// wide.
bool may_go(const Complex& complex, Square square) {
  const int u = (square.axis + 1) % 3;
  const int v = (square.axis + 2) % 3;
  const std::array counts{complex.faces_at_edge(square.index, u),
                          complex.faces_at_edge(square.index + complex.step(v), u),
                          complex.faces_at_edge(square.index, v),
                          complex.faces_at_edge(square.index + complex.step(u), v)};
  const auto free = std::ranges::count(counts, 1);
  return free > 0 && ((complex[square.index] & Cell::on_points(square.axis)) == 0 || free >= 3 ||
                      std::ranges::max(counts) > 2);
}

}  // namespace

std::vector<Cell> collapse_voxels(std::span<const Cell> cells, Box core, bool fills) {
  return Collapse(cells, core.grown(collapse_halo), fills).cells(cells, core);
}

std::vector<Cell> trim_faces(std::span<const Cell> cells, Box core) {
  Complex complex(cells, core.grown(trim_halo + 2));
  std::vector<Square> loose;
  std::vector<Square> on_points;
  for (const Cell& cell : cells) {
    for (int axis = 0; axis < 3 && (cell.bits & Cell::solid) != 0; ++axis) {
      if ((cell.bits & Cell::face(axis)) == 0) continue;
      ((cell.bits & Cell::on_points(axis)) != 0 ? on_points : loose)
          .push_back({complex.index(cell.key.cell()), axis});
    }
  }
  std::vector<Square> going;
  for (int round = 0; round < trim_rounds; ++round) {
    if (round == fin_rounds) loose.insert(loose.end(), on_points.begin(), on_points.end());
    going.clear();
    std::erase_if(loose, [&](Square square) {
      if (!may_go(complex, square)) return false;
      going.push_back(square);
      return true;
    });
    for (const auto [index, axis] : going) complex[index] &= ~Cell::face(axis);
  }
  std::vector<Cell> kept;
  for (const Cell& cell : cells) {
    if (!core.contains(cell.key.cell())) continue;
    const unsigned bits = complex[complex.index(cell.key.cell())];
    const unsigned faces = bits & Cell::faces;
    // A face's marks go with it.
    if (faces != 0) kept.push_back({cell.key, bits & (faces | faces << 3U | faces << 6U)});
  }
  return kept;
}

}  // namespace ashlar::sheet
