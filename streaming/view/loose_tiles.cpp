#include "streaming/view/loose_tiles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "src/base/error.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "src/io/write/glb.hpp"
#include "src/mesh/edit/coarsen.hpp"
#include "streaming/export/tileset.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t tile_faces = 100'000, most_children = 4;

/// A mesh's vertices, in a scratch file. A run of faces uses few stretches of them.
class SpooledVertices {
 public:
  explicit SpooledVertices(const fs::path& mesh) : file_(File::scratch(fs::temp_directory_path())) {
    // Only the reader of scans knows colours, and only these formats give it each vertex once.
    const std::string format = format_extension(mesh);
    const auto scan = format == ".ply" || format == ".obj" ? open_scan({mesh}) : nullptr;
    PointBatch batch;
    std::vector<Vertex> block;
    const auto add = [&](Vec3d position) {
      if (!is_finite(position))
        throw InputError(mesh, "a vertex is not finite", "write the mesh again");
      if (block.empty() && scan) scan->read(batch, block_vertices);
      const bool coloured = block.size() < batch.colours.size();
      block.push_back({position, coloured ? batch.colours[block.size()] : Colour{}});
      if (block.size() == block_vertices) flush(block, batch);
    };
    read_mesh(mesh, add, [](const Triangle&) {});
    flush(block, batch);
  }

  [[nodiscard]] bool has_colours() const { return tally_.counts != ColourTally().counts; }

  /// \param faces whose corners number the vertices of the file
  [[nodiscard]] TileMesh mesh_of(std::vector<Face> faces) const {
    std::vector<std::uint32_t> numbers(faces.front().begin(), faces.front().end());
    for (const Face& face : faces) numbers.insert(numbers.end(), face.begin(), face.end());
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    TileMesh mesh;
    std::vector<Vertex> block;
    for (std::uint64_t first = 0; const std::uint32_t number : numbers) {
      if (number >= first + block.size()) {
        block.resize(std::min<std::uint64_t>(block_vertices, count_ - (first = number)));
        file_.read_at(first * sizeof(Vertex), std::as_writable_bytes(std::span(block)));
      }
      const Colour colour = settled(block[number - first].colour, tally_.range());
      mesh.vertices.push_back(
          {block[number - first].position, 0, {{}, 0, {colour[0], colour[1], colour[2]}}});
    }
    for (Face& face : faces) {
      for (std::uint32_t& corner : face)
        corner = std::ranges::lower_bound(numbers, corner) - numbers.begin();
    }
    mesh.faces = std::move(faces);
    return mesh;
  }

 private:
  static constexpr std::size_t block_vertices = 1024;
  struct Vertex {
    Vec3d position;
    Colour colour;
    std::uint32_t unused = 0;
  };

  void flush(std::vector<Vertex>& block, const PointBatch& batch) {
    file_.write_at(count_ * sizeof(Vertex), std::as_bytes(std::span(block)));
    count_ += block.size();
    tally_.add(batch.colours);
    block.clear();
  }

  File file_;
  std::uint64_t count_ = 0;
  ColourTally tally_;
};

/// Vertices at one place become one, for neither STL nor a set of tiles says which are the same.
TileMesh welded(std::span<const TileMesh> parts) {
  TileMesh whole;
  std::unordered_map<std::uint64_t, std::uint32_t> places;
  for (const TileMesh& part : parts) {
    std::vector<std::uint32_t> numbers;
    for (const TileVertex& vertex : part.vertices) {
      const auto [found, fresh] = places.try_emplace(
          checksum(std::as_bytes(std::span(&vertex.position, 1))), whole.vertices.size());
      if (fresh) whole.vertices.push_back(vertex);
      numbers.push_back(found->second);
    }
    for (const auto& [a, b, c] : part.faces) {
      if (numbers[a] != numbers[b] && numbers[b] != numbers[c] && numbers[c] != numbers[a])
        whole.faces.push_back({numbers[a], numbers[b], numbers[c]});
    }
  }
  return whole;
}

/// glTF has y up, and a reader of 3D Tiles turns it back.
std::string as_tile(TileMesh mesh, bool colours) {
  for (TileVertex& vertex : mesh.vertices) {
    vertex.position = {vertex.position.x, vertex.position.z, -vertex.position.y};
    vertex.attributes.normal = {};
  }
  for (const auto& [a, b, c] : mesh.faces) {
    const Vec3d from = mesh.vertices[a].position;
    const Vec3d normal =
        normalized(cross(mesh.vertices[b].position - from, mesh.vertices[c].position - from));
    for (const std::uint32_t corner : {a, b, c})
      mesh.vertices[corner].attributes.normal += normal.as<float>();
  }
  for (TileVertex& vertex : mesh.vertices)
    vertex.attributes.normal = normalized(vertex.attributes.normal);
  return glb_file({.attributes = true, .colours = colours}, mesh);
}

}  // namespace

LooseTiles::LooseTiles(std::function<void()> stop_point)
    : stop_point_(std::move(stop_point)), scratch_(File::scratch(fs::temp_directory_path())) {}

void LooseTiles::add_file(const fs::path& mesh) {
  const SpooledVertices vertices(mesh);
  colours_ = colours_ || vertices.has_colours();
  std::vector<Face> faces;
  const auto add = [&](const Triangle& face) {
    faces.push_back(face);
    if (faces.size() == tile_faces) add_leaf(vertices.mesh_of(std::exchange(faces, {})));
  };
  read_mesh(
      mesh, [](Vec3d) {}, add);
  if (!faces.empty()) add_leaf(vertices.mesh_of(std::move(faces)));
}

LooseTiles::Node LooseTiles::keep(TileMesh mesh, const Bounds& bounds, double error) {
  stop_point_();
  const std::string bytes = as_tile(mesh, colours_);
  scratch_.write_at(starts_.back(), std::as_bytes(std::span(bytes)));
  Json json = describe_tile(bounds, error, fmt::format("{}.glb", starts_.size() - 1));
  starts_.push_back(starts_.back() + bytes.size());
  return {std::move(mesh), std::move(json), bounds};
}

void LooseTiles::add_leaf(TileMesh mesh) {
  faces_ += mesh.faces.size();
  const Vec3d origin = origin_.value_or(mesh.vertices.front().position);
  origin_ = origin;
  for (TileVertex& vertex : mesh.vertices) vertex.position = vertex.position - origin;
  const Bounds bounds = mesh.bounds();
  Node node = keep(std::move(mesh), bounds, 0);
  for (std::size_t height = 0;; ++height) {
    if (height == waiting_.size()) waiting_.emplace_back();
    waiting_[height].push_back(std::move(node));
    if (waiting_[height].size() < most_children) return;
    node = join(std::exchange(waiting_[height], {}));
  }
}

LooseTiles::Node LooseTiles::join(std::vector<Node> children) {
  if (children.size() == 1) return std::move(children.front());
  std::vector<TileMesh> parts;
  Json listed = Json::array();
  Bounds bounds;
  double inherited = 0;
  for (Node& child : children) {
    parts.push_back(std::move(child.mesh));
    bounds.add(child.bounds);
    inherited = std::max<double>(inherited, child.json["geometricError"]);
    listed.push_back(std::move(child.json));
  }
  TileMesh mesh = welded(parts);
  parts.clear();
  // A viewer never refines a tile that has no error.
  const double error = std::max(coarsen_roughly(mesh, tile_faces), 1e-5 * norm(bounds.size()));
  Node parent = keep(std::move(mesh), bounds, inherited + error);
  parent.json["children"] = std::move(listed);
  return parent;
}

Json LooseTiles::finish() {
  std::vector<Node> nodes;
  for (std::vector<Node>& level : waiting_) {
    std::ranges::move(level, std::back_inserter(nodes));
    if (!nodes.empty()) nodes = {join(std::move(nodes))};
  }
  waiting_.clear();
  if (nodes.empty())
    throw InputError("there are no triangles to show",
                     "name a mesh; scans must be reconstructed first");
  return nodes.front().json;
}

std::optional<std::string> LooseTiles::tile(const std::string& name) const {
  const std::size_t number = std::strtoull(name.c_str(), nullptr, 10);
  if (number >= starts_.size() - 1 || name != fmt::format("{}.glb", number)) return std::nullopt;
  std::string bytes(starts_[number + 1] - starts_[number], '\0');
  scratch_.read_at(starts_[number], std::as_writable_bytes(std::span(bytes)));
  return bytes;
}

}  // namespace ashlar
