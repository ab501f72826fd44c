// The nearest surface of a mesh at the centre of each cell of a grid, however many those are.
#pragma once

#include <optional>
#include <vector>

#include "src/mesh/measure/spill.hpp"
#include "src/products/projection.hpp"

namespace ashlar {

/// Its lines lie on multiples of the cell, so that the grids of neighbouring meshes agree. Rows run
/// down from the top.
struct CellGrid {
  /// It is worked on in square blocks of this many cells a side, and has at most so many.
  static constexpr std::int64_t block_edge = 1024, most_blocks = 16'384;

  /// Over the x and y of a box. Nothing if that takes too many blocks.
  [[nodiscard]] static std::optional<CellGrid> over(const Bounds& box, double cell);

  double cell = 1;
  std::int64_t left = 0, top = 0;  ///< In cells.
  std::int64_t width = 0, height = 0;

  [[nodiscard]] double x_of(std::int64_t column) const {
    return (double(left + column) + 0.5) * cell;
  }
  [[nodiscard]] double y_of(std::int64_t row) const { return (double(top - row) - 0.5) * cell; }

  struct Block {
    std::int64_t column, row, width, height;
  };
  [[nodiscard]] std::int64_t blocks_across() const { return (width - 1) / block_edge + 1; }
  [[nodiscard]] std::size_t blocks() const {
    return blocks_across() * ((height - 1) / block_edge + 1);
  }
  [[nodiscard]] Block block(std::size_t number) const;
};

struct DepthOptions {
  Projection projection = {};
  bool fronts_only = false;  ///< Leaves out the faces that look away.
  std::optional<Bounds> within = {};
  double zero = 0;  ///< Depths count from here, since they are floats.
};

struct DepthPixel {
  float depth = -INFINITY;  ///< Towards the viewer.
  Rgb colour = {};
  std::uint8_t filled = 0;  ///< Of 255.

  [[nodiscard]] bool empty() const { return depth == -INFINITY; }
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const DepthPixel&, const DepthPixel&) = default;
};

class SpooledDepths {
 public:
  /// Takes 12 bytes in the folder wherever a face covers the centre of a cell.
  SpooledDepths(const Soup& mesh, const CellGrid& grid, const DepthOptions& options,
                const std::filesystem::path& folder);

  [[nodiscard]] bool is_empty(std::size_t block) const { return hits_.size(block) == 0; }
  /// In rows of `block_edge`. The order in which the faces came changes nothing.
  void read(std::size_t block, std::vector<DepthPixel>& pixels) const;

 private:
  struct Hit {
    std::uint32_t pixel = 0;  ///< Within its block.
    DepthPixel value;
  };
  Spill<Hit> hits_;
};

}  // namespace ashlar
