// The voxel surface as a cubical complex: solid voxels, and squares between voxels.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/grid.hpp"

namespace ashlar::sheet {

/// A voxel, and its three low faces. Face `axis` lies between it and the voxel before it on that
/// axis.
struct Cell {
  static constexpr unsigned solid = 1;
  static constexpr unsigned rough = 2;  ///< Made solid without a plane to guide it.
  static constexpr unsigned face(int axis) { return 4U << axis; }
  /// The fitted surface crosses there, and over points.
  static constexpr unsigned on_points(int axis) { return 32U << axis; }
  /// It spans a gap.
  static constexpr unsigned filled(int axis) { return 256U << axis; }
  static constexpr unsigned faces = 28;

  CellKey key;
  std::uint32_t bits = 0;
};

class Complex {
 public:
  /// \param box holds the cells, and as much room around them as will be looked at
  Complex(std::span<const Cell> cells, Box box) : bits_(box) {
    for (const Cell& cell : cells) bits_[cell.key.cell()] |= cell.bits;
  }

  [[nodiscard]] int index(Vec3i voxel) const { return bits_.offset(voxel - bits_.box().low); }
  [[nodiscard]] int step(int axis) const { return bits_.stride(axis); }
  std::uint16_t& operator[](int index) { return bits_.data()[index]; }
  unsigned operator[](int index) const { return bits_.data()[index]; }
  [[nodiscard]] bool has_face(int index, int axis) const {
    return ((*this)[index] & Cell::face(axis)) != 0;
  }

  /// The faces at the edge that runs along `axis` from a voxel's low corner: 1 at a boundary, 2 on
  /// a surface, more at a junction.
  [[nodiscard]] int faces_at_edge(int index, int axis) const {
    const int u = (axis + 1) % 3;
    const int v = (axis + 2) % 3;
    return int(has_face(index, u)) + int(has_face(index - step(v), u)) + int(has_face(index, v)) +
           int(has_face(index - step(u), v));
  }

 private:
  Grid<std::uint16_t> bits_;
};

}  // namespace ashlar::sheet
