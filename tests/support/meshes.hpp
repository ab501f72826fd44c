// Small meshes and reconstructions, held whole, for tests to look at.
#pragma once

#include <fmt/core.h>
#include <algorithm>
#include <filesystem>
#include <vector>

#include "src/io/read/check_mesh.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/synth/write/write_synthetic_scan.hpp"
#include "streaming/run/jobs.hpp"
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
    if (shape.views > 0) scan = folder / "views";
    write_synthetic_scan(shape, scan);
    options.inputs = {scan};
    options.output = folder / "mesh.ply";
    options.resources = test_resources;
  }

  Job(const SynthOptions& shape, const std::string& method) : Job(shape) {
    options.method = method;
  }

  Report run() { return reconstruct(options, monitor); }
  [[nodiscard]] std::string bytes() const { return read_text_file(options.output); }

  TempFolder folder;
  std::filesystem::path scan = folder / "scan.ply";
  ReconstructOptions options;
  Monitor monitor;
};

/// Checks the file itself, and that the report tells the truth about it.
inline MeshReport expect_solid(const Job& job, const Report& report, std::uint64_t components,
                               std::uint64_t genus) {
  const MeshReport mesh = check_mesh(job.options.output);
  EXPECT_TRUE(mesh.watertight);
  EXPECT_GT(mesh.volume, 0);
  EXPECT_EQ(mesh.components, components);
  EXPECT_EQ(mesh.genus, genus);
  EXPECT_EQ(mesh.unreferenced_vertices, 0);
  EXPECT_EQ(mesh.crossing_faces + mesh.zero_area_faces + report.mesh.crossing_faces, 0);
  EXPECT_TRUE(report.mesh.watertight);
  EXPECT_EQ(report.mesh.components, components);
  EXPECT_EQ(report.mesh.genus, std::int64_t(genus));
  EXPECT_EQ(report.mesh.faces, mesh.faces);
  return mesh;
}

/// Replaces the job's scan by what `edit` makes of each point's line of text.
inline void rewrite_scan(Job& job, const std::function<std::string(Vec3d, Vec3f)>& edit) {
  std::string text;
  const auto reader = open_scan({job.scan, {}, {}});
  for (PointBatch batch; reader->read(batch, 4096);) {
    for (std::size_t i = 0; i < batch.size(); ++i) {
      text += edit(batch.positions[i], batch.normals.empty() ? Vec3f{} : batch.normals[i]);
    }
  }
  job.options.inputs = {job.folder / "edited.xyz"};
  write_text_file(job.options.inputs[0], text);
}

inline std::string line(Vec3d p) { return fmt::format("{} {} {}\n", p.x, p.y, p.z); }

}  // namespace ashlar::testing
