#include "src/io/write/glb.hpp"

#include <fmt/core.h>
#include <boost/algorithm/string/case_conv.hpp>
#include <nlohmann/json.hpp>
#include <numbers>

namespace ashlar {
namespace {

using nlohmann::json;

/// glTF's numbers.
constexpr int shorts = 5123, integers = 5125, floats = 5126, vertex_data = 34962,
              index_data = 34963;
constexpr int linear_filter = 9729, trilinear_filter = 9987, clamp_to_edge = 33071;
/// glTF allows no NaN.
constexpr float missing_value = -3e38F;

struct VertexArray {
  std::string name;
  const char* type;
  std::uint64_t stride;
  int component = floats;
  double origin = 0;
};

std::vector<VertexArray> vertex_arrays(const VertexLayout& layout) {
  std::vector<VertexArray> arrays{{"POSITION", "VEC3", 12}};
  if (layout.attributes)
    arrays.insert(arrays.end(), {{"NORMAL", "VEC3", 12}, {"_DISTANCE", "SCALAR", 4}});
  if (layout.colours)
    arrays.push_back(layout.textured ? VertexArray{"TEXCOORD_0", "VEC2", 8}
                                     : VertexArray{"COLOR_0", "VEC4", 8, shorts});
  for (const PointField& field : layout.fields)
    arrays.push_back({boost::to_upper_copy(fmt::format("_{}", field.name), std::locale::classic()),
                      "SCALAR", 4, floats, field.origin});
  return arrays;
}

/// glTF's colours are linear. This cubic is within 0.002 of sRGB's curve, and the same on every
/// machine.
std::uint16_t linear(std::uint8_t channel) {
  const double x = channel / 255.0;
  return std::uint16_t(65535 * x * (0.0125 + x * (0.6822 + x * 0.3053)));
}

json as_json(Vec3d v) { return {v.x, v.y, v.z}; }

std::uint64_t padded(std::uint64_t bytes) { return (bytes + 3) / 4 * 4; }

json node_of(const GlbPlacement& placement) {
  json node{{"mesh", 0}};
  const Vec3d metres = placement.metres;
  Vec3d shift{placement.offset.x * metres.x, placement.offset.y * metres.y,
              placement.offset.z * metres.z};
  if (placement.z_up) {
    shift = {shift.x, shift.z, -shift.y};
    node["rotation"] = {-std::numbers::sqrt2 / 2, 0, 0, std::numbers::sqrt2 / 2};
  }
  if (metres != Vec3d::all(1)) node["scale"] = as_json(metres);
  if (shift != Vec3d{}) node["translation"] = as_json(shift);
  return node;
}

/// The JSON of a file, as its arrays are added in their order.
class Description {
 public:
  explicit Description(const GlbPlacement& placement) : offset_(placement.offset) {
    file_ = {{"asset", {{"version", "2.0"}, {"generator", "Ashlar"}}}, {"scene", 0}};
    if (!placement.crs.empty()) file_["asset"]["extras"]["crs"] = placement.crs;
    if (offset_ != Vec3d{}) file_["asset"]["extras"]["offset"] = as_json(offset_);
    file_["scenes"][0]["nodes"][0] = 0;
    file_["nodes"][0] = node_of(placement);
  }

  void add(const VertexLayout& layout, const GlbPart& part) {
    json attributes;
    for (const VertexArray& array : vertex_arrays(layout)) {
      const std::size_t view = add_view(part.vertices * array.stride,
                                        {{"target", vertex_data}, {"byteStride", array.stride}});
      json accessor{{"bufferView", view},
                    {"componentType", array.component},
                    {"count", part.vertices},
                    {"type", array.type}};
      if (array.component == shorts) accessor["normalized"] = true;
      if (array.origin != 0) accessor["extras"]["offset"] = array.origin;
      if (attributes.empty()) {
        accessor["min"] = as_json((part.bounds.low - offset_).as<float>().as<double>());
        accessor["max"] = as_json((part.bounds.high - offset_).as<float>().as<double>());
      }
      attributes[array.name] = append("accessors", accessor);
    }
    const std::size_t view = add_view(part.faces * sizeof(Face), {{"target", index_data}});
    const std::size_t indices = append("accessors", {{"bufferView", view},
                                                     {"componentType", integers},
                                                     {"count", 3 * part.faces},
                                                     {"type", "SCALAR"}});
    json surface{{"metallicFactor", 0}, {"roughnessFactor", 0.9}};
    if (layout.textured) surface["baseColorTexture"]["index"] = add_texture(part.image_bytes);
    const std::size_t material =
        append("materials", {{"doubleSided", true}, {"pbrMetallicRoughness", surface}});
    file_["meshes"][0]["primitives"].push_back(
        {{"attributes", attributes}, {"indices", indices}, {"material", material}});
  }

  [[nodiscard]] std::string header() {
    file_["buffers"][0]["byteLength"] = end_;
    std::string text = file_.dump(-1, ' ', false, json::error_handler_t::replace);
    text.resize(padded(text.size()), ' ');
    std::string bytes = "glTF";
    append_bytes(
        bytes, std::array{2U, std::uint32_t(28 + text.size() + end_), std::uint32_t(text.size())});
    bytes.append("JSON").append(text);
    append_bytes(bytes, std::uint32_t(end_));
    return bytes.append("BIN", 4);
  }

 private:
  std::size_t append(const char* list, json item) {
    file_[list].push_back(std::move(item));
    return file_[list].size() - 1;
  }

  std::size_t add_view(std::uint64_t bytes, json view) {
    view.update({{"buffer", 0}, {"byteOffset", end_}, {"byteLength", bytes}});
    end_ += padded(bytes);
    return append("bufferViews", std::move(view));
  }

  std::size_t add_texture(std::uint64_t bytes) {
    file_["samplers"][0] = {{"magFilter", linear_filter},
                            {"minFilter", trilinear_filter},
                            {"wrapS", clamp_to_edge},
                            {"wrapT", clamp_to_edge}};
    const std::size_t view = add_view(bytes, json::object());
    const std::size_t image = append("images", {{"bufferView", view}, {"mimeType", "image/jpeg"}});
    return append("textures", {{"source", image}, {"sampler", 0}});
  }

  json file_;
  Vec3d offset_;
  std::uint64_t end_ = 0;
};

}  // namespace

std::vector<std::string> glb_arrays(const VertexLayout& layout, const TileMesh& mesh,
                                    Vec3d offset) {
  std::vector<std::string> arrays;
  const auto add = [&](const auto& item_of) {
    std::string& array = arrays.emplace_back();
    for (std::size_t i = 0; i < mesh.vertices.size(); ++i) append_bytes(array, item_of(i));
  };
  add([&](std::size_t i) { return (mesh.vertices[i].position - offset).as<float>(); });
  if (layout.attributes) {
    add([&](std::size_t i) { return mesh.vertices[i].attributes.normal; });
    add([&](std::size_t i) { return mesh.vertices[i].attributes.distance; });
  }
  if (layout.textured) {
    add([&](std::size_t i) { return mesh.places[i]; });
  } else if (layout.colours) {
    add([&](std::size_t i) {
      const auto [r, g, b] = mesh.vertices[i].attributes.colour;
      return std::array<std::uint16_t, 4>{linear(r), linear(g), linear(b), 65535};
    });
  }
  for (std::size_t k = 0; k < layout.fields.size(); ++k) {
    add([&](std::size_t i) {
      const double value = mesh.values[i * layout.fields.size() + k] - layout.fields[k].origin;
      return std::abs(value) < -missing_value ? float(value) : missing_value;
    });
  }
  std::string& faces = arrays.emplace_back();
  for (const Face& face : mesh.faces) append_bytes(faces, face);
  if (layout.textured) arrays.emplace_back(mesh.image).resize(padded(mesh.image.size()));
  return arrays;
}

std::uint64_t glb_array_bytes(const VertexLayout& layout, const GlbPart& part) {
  std::uint64_t bytes = part.faces * sizeof(Face) + padded(part.image_bytes);
  for (const VertexArray& array : vertex_arrays(layout)) bytes += part.vertices * array.stride;
  return bytes;
}

std::string glb_header(const VertexLayout& layout, std::span<const GlbPart> parts,
                       const GlbPlacement& placement) {
  Description description(placement);
  for (const GlbPart& part : parts) description.add(layout, part);
  return description.header();
}

std::string glb_file(const VertexLayout& layout, const TileMesh& mesh) {
  const GlbPart part{mesh.vertices.size(), mesh.faces.size(), mesh.bounds(), mesh.image.size()};
  std::string bytes = glb_header(layout, {&part, 1}, {});
  for (const std::string& array : glb_arrays(layout, mesh, {})) bytes += array;
  return bytes;
}

}  // namespace ashlar
