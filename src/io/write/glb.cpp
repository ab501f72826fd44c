#include "src/io/write/glb.hpp"

#include <nlohmann/json.hpp>

namespace ashlar {
namespace {

using nlohmann::json;

std::array<std::uint64_t, glb_vertex_arrays> strides(VertexLayout layout) {
  return {12, layout.attributes ? 12U : 0U, layout.attributes ? 4U : 0U, layout.colours ? 8U : 0U};
}

/// glTF's colours are linear. This cubic is within 0.002 of sRGB's curve, and the same on every
/// machine.
std::uint16_t linear(std::uint8_t channel) {
  const double x = channel / 255.0;
  return std::uint16_t(65535 * x * (0.0125 + x * (0.6822 + x * 0.3053)));
}

json as_json(Vec3d v) { return {v.x, v.y, v.z}; }

}  // namespace

std::array<std::string, glb_vertex_arrays> glb_vertices(VertexLayout layout,
                                                        std::span<const TileVertex> vertices,
                                                        Vec3d offset) {
  std::array<std::string, glb_vertex_arrays> arrays;
  for (const TileVertex& vertex : vertices) {
    append_bytes(arrays[0], (vertex.position - offset).as<float>());
    if (layout.attributes) {
      append_bytes(arrays[1], vertex.attributes.normal);
      append_bytes(arrays[2], vertex.attributes.distance);
    }
    const auto [r, g, b] = vertex.attributes.colour;
    if (layout.colours)
      append_bytes(arrays[3], std::array<std::uint16_t, 4>{linear(r), linear(g), linear(b), 65535});
  }
  return arrays;
}

std::uint64_t glb_array_bytes(VertexLayout layout, std::uint64_t vertices, std::uint64_t faces) {
  std::uint64_t bytes = faces * sizeof(Face);
  for (const std::uint64_t stride : strides(layout)) bytes += vertices * stride;
  return bytes;
}

std::string glb_header(VertexLayout layout, std::uint64_t vertices, std::uint64_t faces,
                       const Bounds& bounds, Vec3d offset, const std::string& crs) {
  constexpr int floats = 5126;
  json views;
  json accessors;
  std::uint64_t end = 0;
  const auto add = [&](std::uint64_t count, std::uint64_t stride, const char* type, int component,
                       bool indices) {
    views.push_back({{"buffer", 0},
                     {"byteOffset", end},
                     {"byteLength", count * stride},
                     {"target", indices ? 34963 : 34962}});
    if (!indices) views.back()["byteStride"] = stride;
    accessors.push_back({{"bufferView", views.size() - 1},
                         {"componentType", component},
                         {"count", count},
                         {"type", type}});
    end += count * stride;
    return accessors.size() - 1;
  };
  json attributes{{"POSITION", add(vertices, 12, "VEC3", floats, false)}};
  accessors[0]["min"] = as_json((bounds.low - offset).as<float>().as<double>());
  accessors[0]["max"] = as_json((bounds.high - offset).as<float>().as<double>());
  if (layout.attributes) {
    attributes["NORMAL"] = add(vertices, 12, "VEC3", floats, false);
    attributes["_DISTANCE"] = add(vertices, 4, "SCALAR", floats, false);
  }
  if (layout.colours) {
    attributes["COLOR_0"] = add(vertices, 8, "VEC4", 5123, false);
    accessors.back()["normalized"] = true;
  }
  const json primitive{{"attributes", attributes},
                       {"indices", add(3 * faces, 4, "SCALAR", 5125, true)},
                       {"material", 0}};
  json file{{"asset", {{"version", "2.0"}, {"generator", "Ashlar"}}},
            {"scene", 0},
            {"accessors", accessors},
            {"bufferViews", views}};
  if (!crs.empty()) file["asset"]["extras"]["crs"] = crs;
  file["scenes"][0]["nodes"][0] = 0;
  file["nodes"][0]["mesh"] = 0;
  if (offset != Vec3d{}) file["nodes"][0]["translation"] = as_json(offset);
  file["meshes"][0]["primitives"][0] = primitive;
  file["materials"][0] = {
      {"doubleSided", true},
      {"pbrMetallicRoughness", {{"metallicFactor", 0}, {"roughnessFactor", 0.9}}}};
  file["buffers"][0]["byteLength"] = end;

  std::string text = file.dump(-1, ' ', false, json::error_handler_t::replace);
  text.resize((text.size() + 3) / 4 * 4, ' ');
  std::string bytes = "glTF";
  append_bytes(bytes,
               std::array{2U, std::uint32_t(28 + text.size() + end), std::uint32_t(text.size())});
  bytes.append("JSON").append(text);
  append_bytes(bytes, std::uint32_t(end));
  return bytes.append("BIN", 4);
}

std::string glb_file(VertexLayout layout, const TileMesh& mesh) {
  std::string bytes =
      glb_header(layout, mesh.vertices.size(), mesh.faces.size(), mesh.bounds(), {}, "");
  for (const std::string& array : glb_vertices(layout, mesh.vertices, {})) bytes += array;
  return bytes.append(reinterpret_cast<const char*>(mesh.faces.data()),
                      mesh.faces.size() * sizeof(Face));
}

}  // namespace ashlar
