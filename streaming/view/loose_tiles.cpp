#include "streaming/view/loose_tiles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <unordered_map>

#include "src/base/error.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/write/glb.hpp"
#include "src/mesh/edit/coarsen.hpp"
#include "streaming/export/tileset.hpp"
#include "streaming/view/spooled_vertices.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t tile_faces = 100'000, most_children = 4;

/// The tiles' mark for a vertex that has no value, since glTF allows no NaN.
constexpr float no_distance = -3e38F;

/// \param width the values of one vertex
void copy_values(const TileMesh& from, std::size_t vertex, std::size_t width,
                 std::vector<double>& to) {
  std::ranges::copy(std::span(from.values).subspan(vertex * width, width), std::back_inserter(to));
}

/// Vertices at one place become one, for neither STL nor a set of tiles says which are the same.
/// Each has its number as its id.
TileMesh welded(std::span<const TileMesh> parts, std::size_t width) {
  TileMesh whole;
  std::unordered_map<std::uint64_t, std::uint32_t> places;
  for (const TileMesh& part : parts) {
    std::vector<std::uint32_t> numbers;
    for (const TileVertex& vertex : part.vertices) {
      const auto [found, fresh] = places.try_emplace(
          checksum(std::as_bytes(std::span(&vertex.position, 1))), whole.vertices.size());
      if (fresh) {
        whole.vertices.push_back(vertex);
        whole.vertices.back().id = found->second;
        copy_values(part, numbers.size(), width, whole.values);
      }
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
std::string as_tile(TileMesh mesh, const VertexLayout& layout) {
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
  return glb_file(layout, mesh);
}

}  // namespace

LooseTiles::LooseTiles(std::function<void()> stop_point)
    : stop_point_(std::move(stop_point)), scratch_(File::scratch(fs::temp_directory_path())) {}

void LooseTiles::choose_fields_of(const fs::path& mesh) {
  read_fields_ = fields_of_mesh(mesh);
  layout_.fields.clear();
  distance_column_.reset();
  for (std::size_t k = 0; k < read_fields_.size(); ++k) {
    const PointField& field = read_fields_[k];
    if (field.name == "scan_distance")
      distance_column_ = k;
    else
      layout_.fields.push_back(field.name == "scan_filled" ? PointField{"filled", true} : field);
  }
}

void LooseTiles::sort_values(TileMesh& mesh) {
  const std::vector<double> read = std::exchange(mesh.values, {});
  for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
    mesh.vertices[i].attributes.distance = no_distance;
    for (std::size_t k = 0; k < read_fields_.size(); ++k) {
      const double value = read[i * read_fields_.size() + k];
      if (k != distance_column_)
        mesh.values.push_back(value);
      else if (std::abs(value) < -no_distance)
        mesh.vertices[i].attributes.distance = float(value);
    }
  }
  if (faces_ > 0) return;
  // A float cannot tell the times of one scan apart, unless they are measured from one of them.
  for (std::size_t k = 0; k < layout_.fields.size(); ++k) {
    PointField& field = layout_.fields[k];
    for (std::size_t i = k; field.precise && i < mesh.values.size(); i += layout_.fields.size()) {
      if (std::isfinite(mesh.values[i])) field.origin = std::floor(mesh.values[i]);
    }
  }
}

void LooseTiles::add_file(const fs::path& mesh) {
  if (faces_ == 0) choose_fields_of(mesh);
  const SpooledVertices vertices(mesh, read_fields_);
  layout_.colours = layout_.colours || vertices.has_colours();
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
  const std::string bytes = as_tile(mesh, layout_);
  scratch_.write_at(starts_.back(), std::as_bytes(std::span(bytes)));
  Json json = describe_tile(bounds, error, fmt::format("{}.glb", starts_.size() - 1));
  starts_.push_back(starts_.back() + bytes.size());
  return {std::move(mesh), std::move(json), bounds, error};
}

void LooseTiles::add_leaf(TileMesh mesh) {
  sort_values(mesh);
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
    inherited = std::max(inherited, child.error);
    listed.push_back(std::move(child.json));
  }
  TileMesh mesh = welded(parts, layout_.fields.size());
  parts.clear();
  const TileMesh fine{{}, {}, std::exchange(mesh.values, {})};
  // A viewer never refines a tile that has no error.
  const double error = std::max(coarsen_roughly(mesh, tile_faces), 1e-5 * norm(bounds.size()));
  for (const TileVertex& vertex : mesh.vertices)
    copy_values(fine, vertex.id, layout_.fields.size(), mesh.values);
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
