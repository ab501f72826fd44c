#include "src/io/write/glb.hpp"

#include <nlohmann/json.hpp>
#include <numbers>

namespace ashlar {
namespace {

using nlohmann::json;

/// glTF's numbers.
constexpr int vertex_data = 34962, index_data = 34963;
constexpr int linear_filter = 9729, trilinear_filter = 9987, clamp_to_edge = 33071;
/// WebGL gives a shader 16 attributes, and passes fewer on, of which a viewer needs some itself.
constexpr std::size_t most_attributes = 12;
constexpr const char* compression = "EXT_meshopt_compression";

json as_json(Vec3d v) { return {v.x, v.y, v.z}; }

std::uint64_t padded(std::uint64_t bytes) { return (bytes + 3) / 4 * 4; }

json node_of(const GlbPlacement& placement) {
  json node{{"mesh", 0}};
  const Vec3d metres = placement.metres;
  const auto& [offset, step, wide] = placement.quantising;
  Vec3d shift{offset.x * metres.x, offset.y * metres.y, offset.z * metres.z};
  if (placement.z_up) {
    shift = {shift.x, shift.z, -shift.y};
    node["rotation"] = {-std::numbers::sqrt2 / 2, 0, 0, std::numbers::sqrt2 / 2};
  }
  if (const Vec3d scale = metres * (step > 0 ? step : 1); scale != Vec3d::all(1))
    node["scale"] = as_json(scale);
  if (shift != Vec3d{}) node["translation"] = as_json(shift);
  return node;
}

/// The JSON of a file, as its arrays are added in their order.
class Description {
 public:
  explicit Description(const GlbPlacement& placement) : quantising_(placement.quantising) {
    file_ = {{"asset", {{"version", "2.0"}, {"generator", "Ashlar"}}}, {"scene", 0}};
    if (!placement.crs.empty()) file_["asset"]["extras"]["crs"] = placement.crs;
    if (quantising_.offset != Vec3d{})
      file_["asset"]["extras"]["offset"] = as_json(quantising_.offset);
    if (compressed()) {
      file_["asset"]["extras"]["step"] = quantising_.step;
      use("KHR_mesh_quantization", true);
      use(compression, true);
    }
    file_["scenes"][0]["nodes"][0] = 0;
    file_["nodes"][0] = node_of(placement);
  }

  void add(const VertexLayout& layout, const GlbPart& part) {
    auto size = part.sizes.begin();
    const auto stored = [&](std::uint64_t plain) { return part.sizes.empty() ? plain : *size++; };
    json primitive;
    for (const VertexArray& array : vertex_arrays(layout, quantising_)) {
      const std::size_t view =
          add_array(part.vertices, array.stride, stored(part.vertices * array.stride),
                    {{"target", vertex_data}, {"byteStride", array.stride}},
                    {{"mode", "ATTRIBUTES"}, {"filter", array.filter}});
      json& listed = primitive["attributes"].size() < most_attributes
                         ? primitive["attributes"]
                         : primitive["extras"]["attributes"];
      listed[array.name] = append("accessors", accessor_of(array, view, layout, part));
    }
    const std::size_t view =
        add_array(3 * part.faces, sizeof(Face) / 3, stored(part.faces * sizeof(Face)),
                  {{"target", index_data}}, {{"mode", "TRIANGLES"}});
    primitive["indices"] = append("accessors", {{"bufferView", view},
                                                {"componentType", Component::integers},
                                                {"count", 3 * part.faces},
                                                {"type", "SCALAR"}});
    json material{{"doubleSided", true},
                  {"pbrMetallicRoughness", {{"metallicFactor", 0}, {"roughnessFactor", 0.9}}}};
    if (layout.textured) {
      material["pbrMetallicRoughness"]["baseColorTexture"] = add_texture(stored(0));
      // The light is in the pictures already.
      material["extensions"][use("KHR_materials_unlit", false)] = json::object();
    }
    primitive["material"] = append("materials", material);
    file_["meshes"][0]["primitives"].push_back(primitive);
  }

  [[nodiscard]] std::string header() {
    file_["buffers"][0]["byteLength"] = end_;
    if (compressed())
      file_["buffers"][1] = {{"byteLength", plain_end_},
                             {"extensions", {{compression, {{"fallback", true}}}}}};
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

  [[nodiscard]] bool compressed() const { return quantising_.step > 0; }

  const char* use(const char* extension, bool required) {
    if (std::ranges::count(file_["extensionsUsed"], json(extension)) > 0) return extension;
    append("extensionsUsed", extension);
    if (required) append("extensionsRequired", extension);
    return extension;
  }

  [[nodiscard]] json accessor_of(const VertexArray& array, std::size_t view,
                                 const VertexLayout& layout, const GlbPart& part) const {
    json accessor{{"bufferView", view},
                  {"componentType", array.component},
                  {"count", part.vertices},
                  {"type", array.type}};
    if (array.normalised) accessor["normalized"] = true;
    if (array.of == VertexArray::Of::field && layout.fields[array.field].origin != 0)
      accessor["extras"]["offset"] = layout.fields[array.field].origin;
    if (array.of == VertexArray::Of::position) {
      accessor["min"] = as_json(quantising_(part.bounds.low).as<float>().as<double>());
      accessor["max"] = as_json(quantising_(part.bounds.high).as<float>().as<double>());
    }
    return accessor;
  }

  /// Its place in the file.
  json store(std::uint64_t bytes) {
    return {{"buffer", 0},
            {"byteOffset", std::exchange(end_, end_ + padded(bytes))},
            {"byteLength", bytes}};
  }

  /// A compressed one is a view of a second buffer, which exists only once it is decoded.
  std::size_t add_array(std::uint64_t count, std::uint64_t stride, std::uint64_t stored, json view,
                        json packing) {
    (compressed() ? packing : view).update(store(stored));
    if (compressed()) {
      packing.update({{"count", count}, {"byteStride", stride}});
      view.update({{"buffer", 1},
                   {"byteOffset", plain_end_},
                   {"byteLength", count * stride},
                   {"extensions", {{compression, packing}}}});
      plain_end_ += count * stride;
    }
    return append("bufferViews", std::move(view));
  }

  json add_texture(std::uint64_t bytes) {
    file_["samplers"][0] = {{"magFilter", linear_filter},
                            {"minFilter", trilinear_filter},
                            {"wrapS", clamp_to_edge},
                            {"wrapT", clamp_to_edge}};
    const std::size_t view = append("bufferViews", store(bytes));
    const std::size_t image = append("images", {{"bufferView", view}, {"mimeType", "image/jpeg"}});
    json texture{{"index", append("textures", {{"source", image}, {"sampler", 0}})}};
    constexpr double scale = double(UINT16_MAX) / place_steps;
    if (compressed())
      texture["extensions"][use("KHR_texture_transform", true)]["scale"] = {scale, scale};
    return texture;
  }

  json file_;
  Quantising quantising_;
  std::uint64_t end_ = 0, plain_end_ = 0;
};

}  // namespace

std::pair<GlbPart, std::string> glb_part(const VertexLayout& layout, const TileMesh& mesh,
                                         const Quantising& quantising) {
  GlbPart part{mesh.vertices.size(), mesh.faces.size(), mesh.bounds()};
  std::string bytes;
  for (const std::string& array : glb_arrays(layout, mesh, quantising)) {
    part.sizes.push_back(array.size());
    bytes.append(array);
    bytes.resize(padded(bytes.size()));
  }
  return {part, std::move(bytes)};
}

std::uint64_t glb_array_bytes(const VertexLayout& layout, const GlbPart& part) {
  std::uint64_t bytes = part.faces * sizeof(Face);
  for (const VertexArray& array : vertex_arrays(layout, {})) bytes += part.vertices * array.stride;
  return bytes;
}

std::string glb_header(const VertexLayout& layout, std::span<const GlbPart> parts,
                       const GlbPlacement& placement) {
  Description description(placement);
  for (const GlbPart& part : parts) description.add(layout, part);
  return description.header();
}

std::string glb_file(const VertexLayout& layout, const TileMesh& mesh,
                     const GlbPlacement& placement) {
  const auto [part, bytes] = glb_part(layout, mesh, placement.quantising);
  return glb_header(layout, {&part, 1}, placement) + bytes;
}

}  // namespace ashlar
