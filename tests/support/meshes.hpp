// Small meshes and reconstructions, held whole, for tests to look at.
#pragma once

#include <algorithm>
#include <filesystem>
#include <vector>

#include "src/formats/mesh_reader.hpp"
#include "src/synth/write_synthetic_scan.hpp"
#include "streaming/jobs.hpp"
#include "tests/support/files.hpp"

namespace ashlar::testing {

/// Roomy, since a sanitizer's shadow memory counts too.
inline constexpr Resources test_resources{2, 4096 * mebibyte};

struct Mesh {
  explicit Mesh(const std::filesystem::path& file) {
    read_mesh(
        file, [&](Vec3d v) { vertices.push_back(v); },
        [&](const Triangle& t) { faces.push_back(t); });
  }

  /// The triangles by position, in an order that does not depend on the file's.
  [[nodiscard]] std::vector<std::array<Vec3d, 3>> canonical() const {
    std::vector<std::array<Vec3d, 3>> triangles;
    for (const auto& [a, b, c] : faces) {
      std::array corners{vertices[a], vertices[b], vertices[c]};
      std::rotate(corners.begin(), std::min_element(corners.begin(), corners.end()), corners.end());
      triangles.push_back(corners);
    }
    std::sort(triangles.begin(), triangles.end());
    return triangles;
  }

  /// The root mean square distance of the faces' centres from a sphere or torus.
  [[nodiscard]] double error(const SynthOptions& shape) const {
    double squares = 0;
    for (const auto& [a, b, c] : faces) {
      const double distance =
          distance_to_shape(shape, (vertices[a] + vertices[b] + vertices[c]) / 3);
      squares += distance * distance;
    }
    return std::sqrt(squares / double(faces.size()));
  }

  std::vector<Vec3d> vertices;
  std::vector<Triangle> faces;
};

/// A synthetic scan in a folder of its own, and the options to reconstruct it.
struct Job {
  explicit Job(const SynthOptions& shape) {
    write_synthetic_scan(shape, scan);
    options.inputs = {scan};
    options.output = folder / "mesh.ply";
    options.resources = test_resources;
  }

  Report run() { return reconstruct(options, monitor); }
  [[nodiscard]] std::string bytes() const { return read_text_file(options.output); }

  TempFolder folder;
  std::filesystem::path scan = folder / "scan.ply";
  ReconstructOptions options;
  Monitor monitor;
};

}  // namespace ashlar::testing
