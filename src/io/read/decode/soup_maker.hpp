// Turns the vertices and the indexed faces of a file into loose triangles.
#pragma once

#include <fmt/core.h>

#include "src/base/error.hpp"
#include "src/base/paged_array.hpp"
#include "src/mesh/core/mesh_source.hpp"
#include "src/mesh/core/soup.hpp"

namespace ashlar {

struct SoupReading {
  std::filesystem::path scratch_folder;
  /// The most that one texture may take. With 0, no colours are read.
  std::size_t picture_bytes = 0;
  std::function<Vec3d(Vec3d)> to_world = {};  ///< If the file has other coordinates.
};

class SoupMaker {
 public:
  SoupMaker(std::filesystem::path file, const SoupReading& reading, const SoupVisitor& visit)
      : vertices(reading.scratch_folder), batch(visit), file_(std::move(file)), reading_(reading) {}

  void add_vertex(SoupCorner corner) {
    if (reading_.to_world) corner.position = reading_.to_world(corner.position);
    vertices.push_back(corner);
  }

  /// \pre its vertices were added \throws InputError if one is not finite
  [[nodiscard]] SoupFace face_of(const Triangle& corners) {
    const SoupFace face{vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]};
    for (int i = 0; i < 3; ++i) {
      if (!is_finite(face[i].position))
        throw InputError(file_,
                         fmt::format("a face uses vertex {}, which is not finite", corners[i]),
                         "remove or repair that vertex");
    }
    return face;
  }
  void add_face(const Triangle& corners) { batch.add(face_of(corners)); }

  PagedArray<SoupCorner> vertices;
  SoupBatch batch;

 private:
  std::filesystem::path file_;
  const SoupReading& reading_;
};

/// \param share from 0 to 1
[[nodiscard]] inline std::uint8_t channel_of_share(double share) {
  return share > 0 ? std::uint8_t(std::lround(255 * std::min(share, 1.0))) : 0;
}

}  // namespace ashlar
