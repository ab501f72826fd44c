// Levels of detail for a mesh that is in no store, so that a browser can show it whatever its size.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "src/base/file.hpp"
#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// Runs of faces become the leaves of a tree of GLB tiles, which wait in a scratch file. Unlike an
/// export's, neighbouring tiles of different detail may show gaps of under a pixel.
class LooseTiles {
 public:
  /// \param stop_point is called between tiles
  explicit LooseTiles(std::function<void()> stop_point);

  /// \throws InputError
  void add_file(const std::filesystem::path& mesh);
  /// Once all are added. \return the root of a tileset, in a frame that is only shifted
  [[nodiscard]] Json finish();

  [[nodiscard]] std::optional<std::string> tile(const std::string& name) const;
  [[nodiscard]] std::uint64_t faces() const { return faces_; }
  /// Those of the first file, but for `distance`, which a tile holds apart.
  [[nodiscard]] const PointFields& fields() const { return layout_.fields; }

 private:
  struct Node {
    TileMesh mesh;
    Json json;
    Bounds bounds;
    double error = 0;  ///< How far it may lie from the mesh.
  };
  void choose_fields_of(const std::filesystem::path& mesh);
  /// Turns the values that were read into the distance and the fields of the layout.
  void sort_values(TileMesh& mesh);
  void add_leaf(TileMesh mesh);
  [[nodiscard]] Node join(std::vector<Node> children);
  [[nodiscard]] Node keep(TileMesh mesh, const Bounds& bounds, double error);

  std::function<void()> stop_point_;
  File scratch_;
  std::vector<std::uint64_t> starts_{0};
  std::vector<std::vector<Node>> waiting_;  ///< For their parents, by height.
  std::optional<Vec3d> origin_;
  VertexLayout layout_{.attributes = true};
  PointFields read_fields_;
  std::optional<std::size_t> distance_column_;  ///< Among those.
  std::uint64_t faces_ = 0;
};

}  // namespace ashlar
