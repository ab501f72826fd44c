// The arrays of a GLB file: plain, or quantised and compressed by meshoptimizer.
#pragma once

#include <string>
#include <vector>

#include "src/io/write/encodings.hpp"

namespace ashlar {

/// glTF's numbers.
enum class Component {
  bytes = 5120,
  shorts = 5122,
  unsigned_shorts = 5123,
  integers = 5125,
  floats = 5126
};

/// How positions are stored.
struct Quantising {
  Vec3d offset = {};  ///< What is subtracted from them.
  double step = 0;    ///< They are then counted in these, and the file is compressed; or 0.
  bool wide = false;  ///< Whether those counts need more than 16 bits.

  /// \param step of which the positions in the box are multiples
  [[nodiscard]] static Quantising around(const Bounds& box, double step);
  [[nodiscard]] Vec3d operator()(Vec3d position) const;
};

/// A texture's place is counted in so many parts of its width: a quarter of a texel at worst.
inline constexpr int place_steps = 4095;

struct VertexArray {
  enum class Of { position, normal, distance, filled, place, colour, field };
  Of of;
  std::string name;
  const char* type = "SCALAR";
  std::uint64_t stride = 4;
  Component component = Component::floats;
  bool normalised = false;
  const char* filter = "NONE";  ///< Of its compression.
  std::size_t field = 0;
};

/// As `_INTENSITY`; but `_CLASS_FIELD`, since a viewer's shader cannot have a variable `class`.
[[nodiscard]] std::string attribute_name(const std::string& field);

[[nodiscard]] std::vector<VertexArray> vertex_arrays(const VertexLayout& layout,
                                                     const Quantising& quantising);

/// Those of the vertices, then the faces, then any image. Compression orders the mesh anew.
[[nodiscard]] std::vector<std::string> glb_arrays(const VertexLayout& layout, const TileMesh& mesh,
                                                  const Quantising& quantising);

}  // namespace ashlar
