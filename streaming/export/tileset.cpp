#include "streaming/export/tileset.hpp"

#include <fmt/core.h>
#include <numeric>

#include "src/io/read/decode/crs.hpp"
#include "src/io/write/glb.hpp"
#include "src/mesh/edit/coarsen.hpp"
#include "streaming/export/tile_folder.hpp"
#include "streaming/export/tile_tree.hpp"

namespace ashlar {
namespace {

/// Four such children are simplified within the least budget, and a root of this size is under 3
/// MB.
constexpr std::uint64_t largest_tile = 70'000;
constexpr std::size_t bytes_per_face = 210;

enum Array : std::size_t { error_array = TileRecord::first_own, vertices_array, faces_array };

/// The tiles' coordinates. All are measured from one origin, so that shared vertices round alike.
class LocalFrame {
 public:
  LocalFrame(const std::string& crs, Vec3d origin) : origin_(origin), globe_(Geocentric::of(crs)) {
    const Vec3d centre = globe_ ? (*globe_)(origin) : origin;
    if (!is_finite(centre)) globe_.reset();
    centre_ = globe_ ? centre : origin;
    if (!globe_) return;
    axes_[2] = normalized((*globe_)(origin + Vec3d{0, 0, 1}) - centre_);
    const Vec3d along = (*globe_)(origin + Vec3d{1, 0, 0}) - centre_;
    metres_ = norm(along);
    axes_[1] = normalized(cross(axes_[2], along));
    axes_[0] = cross(axes_[1], axes_[2]);
  }

  [[nodiscard]] bool on_globe() const { return globe_.has_value(); }
  [[nodiscard]] double metres() const { return metres_; }
  [[nodiscard]] Vec3d place(Vec3d p) const {
    p = globe_ ? (*globe_)(p)-centre_ : p - origin_;
    return {dot(p, axes_[0]), dot(p, axes_[1]), dot(p, axes_[2])};
  }
  /// Column by column.
  [[nodiscard]] Json transform() const {
    Json matrix;
    for (int i = 0; i < 16; ++i)
      matrix.push_back(i % 4 == 3 ? double(i == 15)
                       : i < 12   ? axes_[i / 4][i % 4]
                                  : centre_[i % 4]);
    return matrix;
  }

 private:
  Vec3d origin_, centre_;
  std::optional<Geocentric> globe_;
  std::array<Vec3d, 3> axes_{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  double metres_ = 1;
};

/// glTF has y up, and a reader of 3D Tiles turns it back.
std::string as_glb(VertexLayout layout, TileMesh mesh) {
  for (TileVertex& vertex : mesh.vertices) {
    vertex.position = {vertex.position.x, vertex.position.z, -vertex.position.y};
    Vec3f& n = vertex.attributes.normal;
    n = {n.x, n.z, -n.y};
  }
  return glb_file(layout, mesh);
}

class Builder {
 public:
  Builder(const AttributedMesh& dressed, std::uint64_t most_faces)
      : dressed_(dressed), reader_(dressed.mesh), most_(most_faces) {
    std::vector<std::uint32_t> all(dressed.mesh.pieces.entries().size());
    std::iota(all.begin(), all.end(), 0U);
    nodes_ = plan_tiles(dressed.mesh.pieces, all, most_);
    origin_ = (reader_.bounds().low + reader_.bounds().high) / 2;
    stage_of_.resize(nodes_.size());
    for (const TileNode& node : nodes_) {
      for (const std::uint32_t child : node.children)
        stage_of_[child] =
            std::max(1, nodes_[child].height > 0 ? nodes_[child].height : node.height) - 1;
    }
    stage_of_.back() = std::max(1, nodes_.back().height) - 1;
  }

  /// A parent's task also writes its children that are leaves, which saves storing them twice.
  void run(Engine& engine) {
    for (int stage = 0; stage <= stage_of_.back(); ++stage) {
      std::vector<std::uint32_t> due;
      for (std::uint32_t i = 0; i < nodes_.size(); ++i) {
        if (stage_of_[i] == stage && (nodes_[i].height > 0 || nodes_.size() == 1)) due.push_back(i);
      }
      std::vector<Layer> inputs = layers;
      inputs.push_back(dressed_.mesh.pieces);
      layers.push_back(engine.run(
          {"detail", Fingerprint::of(most_, dressed_.crs, dressed_.layout.attributes), inputs, [&] {
             return tasks_over(
                 due.size(), largest_tile / most_,
                 [&](std::size_t i) { return memory_for(nodes_[due[i]]); },
                 [&](std::size_t i, TaskOutput& output) { build(due[i], output); });
           }}));
    }
  }

  [[nodiscard]] std::pair<std::string, bool> describe() const {
    const LocalFrame frame(dressed_.crs, origin_);
    Json root = describe(nodes_.size() - 1);
    root["refine"] = "REPLACE";
    root["transform"] = frame.transform();
    const double error = std::max(2 * root["geometricError"].get<double>(),
                                  norm(entry(nodes_.size() - 1).info.bounds.size()));
    return {
        Json{{"asset", {{"version", "1.1"}}}, {"geometricError", error}, {"root", std::move(root)}}
            .dump(),
        frame.on_globe()};
  }

  std::vector<Layer> layers;

 private:
  [[nodiscard]] const IndexEntry& entry(std::uint32_t node) const {
    return layers[stage_of_[node]].find({node, 0, 0}).front();
  }
  [[nodiscard]] Record record(std::uint32_t node) const {
    return layers[stage_of_[node]].map(entry(node));
  }

  [[nodiscard]] std::size_t memory_for(const TileNode& node) const {
    std::size_t faces = node.height == 0 ? most_ : 0;
    for (const std::uint32_t child : node.children)
      faces += nodes_[child].height == 0 ? most_ : entry(child).info.tag;
    return reader_.memory_bytes() + faces * bytes_per_face +
           (dressed_.crs.empty() ? 0 : 8 * mebibyte);
  }

  void write(std::uint32_t node, const TileMesh& mesh, const Bounds& bounds, double error,
             TaskOutput& output) const {
    const bool read_again = nodes_[node].height > 0 && node + 1 < nodes_.size();
    write_tile(output, {{{node, 0, 0}}, mesh.vertices.size(), mesh.faces.size(), bounds},
               fmt::format("{}.glb", node), as_glb(dressed_.layout, mesh), std::array{error},
               std::span(mesh.vertices).first(read_again ? mesh.vertices.size() : 0),
               std::span(mesh.faces).first(read_again ? mesh.faces.size() : 0));
  }

  TileMesh build_leaf(std::uint32_t node, const LocalFrame& frame, TaskOutput& output) const {
    TileMesh mesh = read_tile(reader_, nodes_[node].ranges);
    for (TileVertex& vertex : mesh.vertices) {
      vertex.position = frame.place(vertex.position);
      vertex.attributes.distance *= float(frame.metres());
    }
    write(node, mesh, mesh.bounds(), 0, output);
    return mesh;
  }

  void build(std::uint32_t node, TaskOutput& output) const {
    const LocalFrame frame(dressed_.crs, origin_);
    if (nodes_[node].height == 0) return void(build_leaf(node, frame, output));
    Welder welder;
    Bounds bounds;
    double inherited = 0;
    for (const std::uint32_t child : nodes_[node].children) {
      if (nodes_[child].height == 0) {
        const TileMesh leaf = build_leaf(child, frame, output);
        welder.add(leaf.vertices, leaf.faces);
        bounds.add(leaf.bounds());
        continue;
      }
      const Record stored = record(child);
      welder.add(stored.array<TileVertex>(vertices_array), stored.array<Face>(faces_array));
      bounds.add(entry(child).info.bounds);
      inherited = std::max(inherited, stored.array<double>(error_array)[0]);
    }
    const double error = coarsen(
        welder.mesh, std::min<std::size_t>(0.9 * double(most_), welder.mesh.faces.size() /
                                                                    nodes_[node].children.size()));
    // A viewer never refines a tile that has no error.
    write(node, welder.mesh, bounds,
          inherited + std::max(error, dressed_.mesh.lattice.voxel * frame.metres() / 20), output);
  }

  [[nodiscard]] Json describe(std::uint32_t node) const {
    // Padded for the rounding to float.
    const Bounds& box = entry(node).info.bounds;
    const Vec3d middle = (box.low + box.high) / 2;
    const Vec3d half = box.size() / 2 + Vec3d::all(1e-6 * max_component(max(-box.low, box.high)));
    Json tile{{"boundingVolume",
               {{"box", {middle.x, middle.y, middle.z, half.x, 0, 0, 0, half.y, 0, 0, 0, half.z}}}},
              {"geometricError",
               nodes_[node].height == 0 ? 0 : record(node).array<double>(error_array)[0]},
              {"content", {{"uri", fmt::format("{}.glb", node)}}}};
    for (const std::uint32_t child : nodes_[node].children)
      tile["children"].push_back(describe(child));
    return tile;
  }

  const AttributedMesh& dressed_;
  PieceReader reader_;
  std::uint64_t most_;
  std::vector<TileNode> nodes_;
  std::vector<int> stage_of_;
  Vec3d origin_;
};

}  // namespace

Tileset make_tileset(Engine& engine, const AttributedMesh& dressed,
                     std::optional<std::uint64_t> tile_faces) {
  Builder builder(dressed, std::min(largest_tile, tile_faces.value_or(largest_tile)));
  builder.run(engine);
  auto [json, on_globe] = builder.describe();
  return {builder.layers, std::move(json), on_globe};
}

}  // namespace ashlar
