// Gives a mesh's vertices their normal, colour, fields and distance to the data.
#pragma once

#include "src/mesh/core/tile_mesh.hpp"
#include "streaming/export/piece_reader.hpp"
#include "streaming/export/texturing.hpp"
#include "streaming/ingest/ingest_stages.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/unit.hpp"

namespace ashlar {

/// A mesh whose records hold `Attributes` too, unless its layout has none and nothing needed them.
struct AttributedMesh {
  StoredMesh mesh;
  VertexLayout layout;
  std::string crs;
  Rounding rounding;    ///< What the file will make of its positions.
  bool copied = false;  ///< Whether its pieces are a copy, which can be made again.
  std::optional<Texturing> texturing = {};  ///< If the layout is textured.
  std::optional<ValueLayer> values = {};    ///< If the layout has fields.
  Unit unit = {};
  std::optional<double> simplified = {};  ///< By what distance.
  double step = 0;    ///< To which its positions are quantised, if it is to be compressed.
  Bounds frame = {};  ///< See `StoredMesh::frame`.

  /// What its `reader` reads.
  [[nodiscard]] std::vector<AnyLayer> layers() const;
  [[nodiscard]] PieceReader reader(const Engine& engine) const {
    return {engine, mesh, values, layout.fields.size()};
  }
};

/// \throws UsageError if the store lacks one that is asked for
[[nodiscard]] PointFields fields_to_write(const StoredPoints& points, const ExportOptions& options);

/// Also drops the faces that `trim` or `bounds` leave out, and marks the boundary that this makes.
/// \param dressed whether the mesh has had all that, and lacks only fields and textures
[[nodiscard]] AttributedMesh add_attributes(Engine& engine, const StoredMesh& mesh,
                                            const StoredPoints& points, const Survey& survey,
                                            const ExportOptions& options, const Rounding& rounding,
                                            bool dressed = false);

}  // namespace ashlar
