// The cells of a PLY `range_grid`, in the order of its vertices.
#pragma once

#include "src/io/read/ply/ply_file.hpp"

namespace ashlar {

/// The grid follows the vertices, so it is read through a stream of its own, in step with them.
class PlyGrid {
 public:
  /// \pre the header has a `grid_element`
  explicit PlyGrid(const std::filesystem::path& path) : file_(path) {
    const PlyHeader& header = file_.header();
    for (std::size_t i = 0; i < *header.grid_element; ++i) {
      file_.skip(header.elements[i], header.elements[i].count);
    }
    advance();
  }

  /// Reads the whole grid, to tell whether cell_of() can follow it.
  bool indices_increase() && {
    while (vertex_) {
      const std::uint64_t previous = *vertex_;
      advance();
      if (vertex_ && *vertex_ <= previous) return false;
    }
    return true;
  }

  /// \pre the grid's indices increase, and so does `vertex` from call to call
  GridCell cell_of(std::uint64_t vertex) {
    while (vertex_ && *vertex_ < vertex) advance();
    if (vertex_ != vertex) return {};
    const std::uint32_t columns = file_.header().grid_columns;
    return {1, std::uint32_t((next_ - 1) / columns), std::uint32_t((next_ - 1) % columns)};
  }

 private:
  void advance() {
    const PlyElement& cells = file_.header().elements[*file_.header().grid_element];
    const std::size_t list = *cells.index_list();
    for (vertex_.reset(); !vertex_ && next_ < cells.count; ++next_) {
      const std::span<const std::uint64_t> indices = file_.read_indices(cells, next_, list);
      if (!indices.empty()) vertex_ = indices[0];
    }
  }

  PlyFile file_;
  std::uint64_t next_ = 0;
  std::optional<std::uint64_t> vertex_;  ///< Of the cell before `next_`.
};

}  // namespace ashlar
