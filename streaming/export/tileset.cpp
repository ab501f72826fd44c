#include "streaming/export/tileset.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "src/io/read/decode/crs.hpp"
#include "src/io/write/glb.hpp"
#include "src/mesh/edit/coarsen.hpp"
#include "src/mesh/edit/untangle_tile.hpp"
#include "streaming/export/tile_tree.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {
namespace {

/// Four such children are simplified within the least budget, and a root of this size is under 3
/// MB.
constexpr std::uint64_t largest_tile = 70'000;
constexpr std::size_t bytes_per_face = 210, bytes_per_held_face = 80;

/// The most children of a tile.
constexpr std::size_t tile_children = 4;
/// PROJ's database and transformation, which each task opens for itself.
constexpr std::size_t projection_bytes = 8 * mebibyte;

/// Fields take the place of faces, so that a tile with many needs no more memory than one without.
std::uint64_t most_tile_faces(const AttributedMesh& attributed) {
  constexpr std::size_t held = tile_children * bytes_per_held_face;
  const std::size_t plain = attributed.texturing ? held + Texturing::bytes_per_face : held;
  const std::size_t room = attributed.texturing ? plain : tile_children * bytes_per_face;
  return std::min(
      largest_tile,
      largest_tile * room / (plain + bytes_per_face_value * attributed.layout.fields.size()));
}

/// Of the step of a compressed mesh.
constexpr double globe_step_share = 1.0 / 8;
/// Colours at vertices that lie farther apart on the screen look blurred.
constexpr double pixels_per_colour = 3;

double typical_edge(const TileMesh& mesh) {
  double length = 0;
  for (const Face& face : mesh.faces)
    length += norm(mesh.vertices[face[0]].position - mesh.vertices[face[1]].position);
  return length / double(mesh.faces.size());
}

/// The tiles' coordinates. All are measured from one origin, so that shared vertices round alike.
class LocalFrame {
 public:
  LocalFrame(const std::string& crs, Vec3d origin, Vec3d metres)
      : origin_(origin), globe_(Geocentric::of(crs)), metres_(metres) {
    const Vec3d centre = globe_ ? (*globe_)(origin) : origin;
    if (!is_finite(centre)) globe_.reset();
    centre_ = globe_ ? centre : in_metres(origin);
    if (!globe_) return;
    axes_[2] = normalized((*globe_)(origin + Vec3d{0, 0, 1}) - centre_);
    const Vec3d along = (*globe_)(origin + Vec3d{1, 0, 0}) - centre_;

    axes_[1] = normalized(cross(axes_[2], along));
    axes_[0] = cross(axes_[1], axes_[2]);
  }

  [[nodiscard]] bool on_globe() const { return globe_.has_value(); }
  [[nodiscard]] bool datum_guessed() const { return globe_ && globe_->guesses_datum(origin_); }
  [[nodiscard]] double metres() const { return metres_.x; }
  /// It tilts where heights have another unit.
  [[nodiscard]] Vec3f turn_normal(Vec3f n) const {
    return metres_.z == metres_.x ? n
                                  : normalized(Vec3f{n.x, n.y, n.z * float(metres_.x / metres_.z)});
  }
  [[nodiscard]] Vec3d place(Vec3d p) const {
    p = globe_ ? (*globe_)(p)-centre_ : in_metres(p - origin_);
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
  [[nodiscard]] Vec3d in_metres(Vec3d p) const {
    return {p.x * metres_.x, p.y * metres_.y, p.z * metres_.z};
  }

  Vec3d origin_, centre_;
  std::optional<Geocentric> globe_;
  std::array<Vec3d, 3> axes_{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3d metres_;
};

/// glTF has y up, and a reader of 3D Tiles turns it back.
std::string as_glb(const VertexLayout& layout, TileMesh mesh, const LocalFrame& frame,
                   double step) {
  for (TileVertex& vertex : mesh.vertices) {
    vertex.position = {vertex.position.x, vertex.position.z, -vertex.position.y};
    const Vec3f n = frame.turn_normal(vertex.attributes.normal);
    vertex.attributes.normal = {n.x, n.z, -n.y};
  }
  return glb_file(layout, mesh,
                  {step > 0 ? Quantising::around(mesh.bounds(), step) : Quantising{}});
}

class Builder {
 public:
  Builder(const Engine& engine, const AttributedMesh& attributed, std::uint64_t most_faces)
      : attributed_(attributed), reader_(attributed.reader(engine)), most_(most_faces) {
    nodes_ = plan_tiles(engine, attributed, most_);
    const Bounds box = bounds_of(attributed.mesh);
    origin_ = (box.low + box.high) / 2;
    if (attributed.step > 0) {
      origin_ = attributed.rounding(origin_);
      // The mesh is clean on its own lattice, which the globe bends.
      const Vec3d metres = attributed.unit.metres();
      const bool same_lattice = metres.z == metres.x && !frame().on_globe();
      rounding_ = {Rounding::To::steps,
                   {},
                   attributed.step * metres.x * (same_lattice ? 1 : globe_step_share)};
    }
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
      Stage detail{
          .name = "detail",
          .options = Fingerprint::of(most_, attributed_.crs, attributed_.layout.fingerprint(),
                                     rounding_.step, attributed_.unit.metres().x),
          .inputs = {layers.begin(), layers.end()},
          .kept = true};
      std::ranges::copy(attributed_.layers(), std::back_inserter(detail.inputs));
      if (attributed_.texturing) attributed_.texturing->declare(detail);
      layers.push_back(engine.run(detail, [&] {
        const std::size_t atlas_bytes =
            attributed_.texturing ? attributed_.texturing->memory_bytes() : 0;
        return tasks_over<TileLayer>(
            due.size(), largest_tile / most_,
            [&](std::size_t i) { return memory_for(due[i], atlas_bytes); },
            [&](std::size_t i, auto& output) { build(due[i], output); });
      }));
    }
  }

  using Append = std::function<void(std::string_view)>;

  [[nodiscard]] LocalFrame frame() const {
    return {attributed_.crs, origin_, attributed_.unit.metres()};
  }

  void describe(const Append& append) const {
    const std::uint32_t root = nodes_.size() - 1;
    const double error =
        usual_screen_error * std::max(2 * error_of(root), norm(entry(root).info.bounds.size()));
    append(left_open({{"asset", {{"version", "1.1"}}}, {"geometricError", error}}) + R"(,"root":)");
    describe(root, append);
    append(fmt::format(R"(,"refine":"REPLACE","transform":{}}}}})", frame().transform().dump()));
  }

  std::vector<TileLayer> layers;

 private:
  static std::string left_open(const Json& object) {
    std::string text = object.dump();
    text.pop_back();
    return text;
  }

  [[nodiscard]] Entry entry(std::uint32_t node) const {
    return layers[stage_of_[node]].find({node, 0, 0}).front();
  }
  [[nodiscard]] TileLayer::View record(std::uint32_t node) const {
    return layers[stage_of_[node]].read(entry(node));
  }
  [[nodiscard]] double error_of(std::uint32_t node) const {
    return nodes_[node].height == 0 ? 0 : record(node).error[0];
  }

  [[nodiscard]] std::size_t faces_of(std::uint32_t node) const {
    if (nodes_[node].height > 0) return entry(node).info.tag;
    std::size_t faces = 0;
    for (const FaceRange& range : nodes_[node].ranges) faces += range.end - range.begin;
    return faces;
  }

  /// A task reads, writes and simplifies in turn, and all along holds no more than its children.
  [[nodiscard]] std::size_t memory_for(std::uint32_t node, std::size_t atlas_bytes) const {
    std::size_t faces = nodes_[node].height == 0 ? faces_of(node) : 0;
    for (const std::uint32_t child : nodes_[node].children) faces += faces_of(child);
    const std::size_t tile = std::min<std::size_t>(faces, most_);
    const std::size_t reading = reader_.memory_bytes() + tile * bytes_per_face;
    const std::size_t writing =
        reader_.lookup_bytes() + tile * bytes_per_face_value * attributed_.layout.fields.size() +
        (attributed_.texturing ? atlas_bytes + tile * Texturing::bytes_per_face : 0);
    return std::max(faces * bytes_per_face,
                    faces * bytes_per_held_face + std::max(reading, writing)) +
           (attributed_.crs.empty() ? 0 : projection_bytes);
  }

  void write(std::uint32_t node, const TileMesh& mesh, const Bounds& bounds, double error,
             const LocalFrame& frame, Output<TileLayer>& output) const {
    TileMesh shown = attributed_.texturing
                         ? attributed_.texturing->apply(mesh, reader_.stored_positions(mesh),
                                                        nodes_[node].height, error / frame.metres())
                         : mesh;
    reader_.add_values(shown);
    const RecordInfo info{{{node, 0, 0}}, shown.vertices.size(), mesh.faces.size(), bounds};
    const bool read_again = nodes_[node].height > 0 && node + 1 < nodes_.size();
    write_tile(output, info, fmt::format("{}.glb", node),
               as_glb(attributed_.layout, std::move(shown), frame, rounding_.step),
               std::array{error},
               std::span(mesh.vertices).first(read_again ? mesh.vertices.size() : 0),
               std::span(mesh.faces).first(read_again ? mesh.faces.size() : 0));
  }

  TileMesh build_leaf(std::uint32_t node, const LocalFrame& frame,
                      Output<TileLayer>& output) const {
    TileMesh mesh = read_tile(reader_, nodes_[node].ranges);
    for (TileVertex& vertex : mesh.vertices) {
      vertex.position = rounding_(frame.place(vertex.position));
      vertex.attributes.distance *= float(frame.metres());
    }
    const std::size_t flawed =
        untangle_tile(mesh, attributed_.mesh.voxel() * frame.metres() / 2, rounding_).size();
    // The report has counted those of a mesh that was not clean before.
    if (attributed_.mesh.clean_when) output.totals.flawed_faces += flawed;
    write(node, mesh, mesh.bounds(), 0, frame, output);
    return mesh;
  }

  void build(std::uint32_t node, Output<TileLayer>& output) const {
    const LocalFrame frame = this->frame();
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
      const auto stored = record(child);
      welder.add(stored.vertices, stored.faces);
      bounds.add(entry(child).info.bounds);
      inherited = std::max(inherited, stored.error[0]);
    }
    const double error =
        coarsen(welder.mesh,
                std::min<std::size_t>(0.9 * double(most_),
                                      welder.mesh.faces.size() / nodes_[node].children.size()),
                rounding_);
    bounds.add(welder.mesh.bounds());
    // A viewer never refines a tile that has no error, and a flat one may still have coarse
    // colours.
    double least_error = frame.metres() * attributed_.mesh.voxel() / 20;
    if (attributed_.texturing) {
      least_error = frame.metres() * attributed_.texturing->texel(nodes_[node].height - 1);
    } else if (attributed_.layout.colours) {
      least_error = std::max(least_error, typical_edge(welder.mesh) / pixels_per_colour);
    }
    write(node, welder.mesh, bounds, inherited + std::max(error, least_error), frame, output);
  }

  /// All but its closing brace.
  void describe(std::uint32_t node, const Append& append) const {
    append(left_open(
        describe_tile(entry(node).info.bounds, error_of(node), fmt::format("{}.glb", node))));
    const char* separator = R"(,"children":[)";
    for (const std::uint32_t child : nodes_[node].children) {
      append(std::exchange(separator, "},"));
      describe(child, append);
    }
    if (!nodes_[node].children.empty()) append("}]");
  }

  AttributedMesh attributed_;
  PieceReader reader_;
  std::uint64_t most_;
  std::vector<TileNode> nodes_;
  std::vector<int> stage_of_;
  Vec3d origin_;
  Rounding rounding_{Rounding::To::floats};
};

}  // namespace

Json describe_tile(const Bounds& bounds, double error, const std::string& uri) {
  const Vec3d middle = (bounds.low + bounds.high) / 2;
  // Padded for the rounding to float.
  const Vec3d half =
      bounds.size() / 2 + Vec3d::all(1e-6 * max_component(max(-bounds.low, bounds.high)));
  return {{"boundingVolume",
           {{"box", {middle.x, middle.y, middle.z, half.x, 0, 0, 0, half.y, 0, 0, 0, half.z}}}},
          {"geometricError", usual_screen_error * error},
          {"content", {{"uri", uri}}}};
}

Tileset make_tileset(Engine& engine, const AttributedMesh& attributed,
                     std::optional<std::uint64_t> tile_faces) {
  const auto builder = std::make_shared<Builder>(
      engine, attributed, std::min(most_tile_faces(attributed), tile_faces.value_or(largest_tile)));
  builder->run(engine);
  const LocalFrame frame = builder->frame();
  Tileset set{builder->layers,
              [builder](const Builder::Append& append) { builder->describe(append); },
              frame.on_globe(), frame.datum_guessed()};
  for (const TileLayer& layer : set.tiles) set.flawed_faces += layer.totals().flawed_faces;
  return set;
}

}  // namespace ashlar
