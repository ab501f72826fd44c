#include "src/io/write/glb_arrays.hpp"

#include <meshoptimizer.h>

#include <algorithm>
#include <boost/algorithm/string/case_conv.hpp>
#include <cmath>
#include <numeric>

namespace ashlar {
namespace {

/// glTF allows no NaN.
constexpr float missing_value = -3e38F;
/// Of a compressed distance, which is good to half a voxel anyway.
constexpr int distance_bits = 6;

/// A viewer may name a variable of its shaders after an attribute, in lower case and without the
/// first underscore. These are the words that GLSL ES 3.00 keeps for itself, and those that glTF's
/// own attributes take. A word with a digit at its end stands for all that begin as it does.
constexpr std::string_view taken_names =
    " active asm attribute bool break bvec0 case cast centroid class coherent color color_0 common "
    "const"
    " continue default discard distance do double dvec0 else enum extern external false filled "
    "filter fixed flat float"
    " for fvec0 goto half highp hvec0 if image0 in inline inout input int interface invariant "
    "isampler0 ivec0"
    " layout long lowp mat0 mediump namespace noinline normal noperspective out output partition "
    "patch"
    " position precision public readonly resource restrict return sample sampler0 short sizeof "
    "smooth"
    " static struct subroutine superp switch tangent template texcoord_0 this true typedef uint "
    "uniform union"
    " unsigned usampler0 using uvec0 varying vec0 void volatile while writeonly ";

/// glTF's colours are linear. This cubic is within 0.002 of sRGB's curve, and the same on every
/// machine.
std::uint16_t linear(std::uint8_t channel) {
  const double x = channel / 255.0;
  return std::uint16_t(65535 * x * (0.0125 + x * (0.6822 + x * 0.3053)));
}

void append_position(std::string& bytes, const Quantising& quantising, Vec3d position) {
  const Vec3d p = quantising(position);
  if (quantising.step == 0) return append_bytes(bytes, p.as<float>());
  if (!quantising.wide) {
    append_bytes(bytes, p.as<std::int16_t>());
    return append_bytes(bytes, std::int16_t{0});
  }
  // The exponential filter makes floats of 24 bits and a power of two, which is 1 here.
  for (int axis = 0; axis < 3; ++axis) append_bytes(bytes, std::uint32_t(int(p[axis])) & 0xffffffU);
}

void append_item(std::string& bytes, const VertexArray& array, const VertexLayout& layout,
                 const TileMesh& mesh, std::size_t i, const Quantising& quantising) {
  const Attributes& vertex = mesh.vertices[i].attributes;
  const bool compressed = quantising.step > 0;
  std::uint32_t filtered = 0;
  switch (array.of) {
    case VertexArray::Of::position:
      return append_position(bytes, quantising, mesh.vertices[i].position);
    case VertexArray::Of::normal:
      if (!compressed) return append_bytes(bytes, vertex.normal);
      meshopt_encodeFilterOct(
          &filtered, 1, 4, 8,
          std::array{vertex.normal.x, vertex.normal.y, vertex.normal.z, 0.0F}.data());
      return append_bytes(bytes, filtered);
    case VertexArray::Of::distance:
      if (!compressed) return append_bytes(bytes, vertex.distance);
      meshopt_encodeFilterExp(&filtered, 1, 4, distance_bits, &vertex.distance);
      return append_bytes(bytes, filtered);
    case VertexArray::Of::filled:
      return append_bytes(bytes, float(mesh.vertices[i].filled));
    case VertexArray::Of::place:
      if (!compressed) return append_bytes(bytes, mesh.places[i]);
      for (const float share : mesh.places[i])
        append_bytes(bytes, std::uint16_t(std::lround(share * place_steps)));
      return;
    case VertexArray::Of::colour:
      for (const std::uint8_t channel : vertex.colour) append_bytes(bytes, linear(channel));
      return append_bytes(bytes, std::uint16_t{UINT16_MAX});
    case VertexArray::Of::field:
      const double value =
          mesh.values[i * layout.fields.size() + array.field] - layout.fields[array.field].origin;
      return append_bytes(bytes, std::abs(value) < -missing_value ? float(value) : missing_value);
  }
}

/// Faces in strips, and vertices as those first use them, compress best.
/// \param order gets the old number of each vertex
void order_for_compression(std::vector<Face>& faces, std::vector<std::uint32_t>& order) {
  std::uint32_t* const corners = faces[0].data();
  meshopt_optimizeVertexCacheStrip(corners, corners, 3 * faces.size(), order.size());
  meshopt_optimizeVertexFetch(order.data(), corners, 3 * faces.size(), order.data(), order.size(),
                              sizeof(order[0]));
}

std::string compressed_items(const std::string& items, std::size_t stride) {
  std::string bytes(meshopt_encodeVertexBufferBound(items.size() / stride, stride), '\0');
  bytes.resize(meshopt_encodeVertexBuffer(reinterpret_cast<unsigned char*>(bytes.data()),
                                          bytes.size(), items.data(), items.size() / stride,
                                          stride));
  return bytes;
}

std::string compressed_faces(const std::vector<Face>& faces, std::size_t vertices) {
  // glTF's extension asks for this version, which is not the library's default.
  [[maybe_unused]] static const bool chosen = (meshopt_encodeIndexVersion(1), true);
  std::string bytes(meshopt_encodeIndexBufferBound(3 * faces.size(), vertices), '\0');
  bytes.resize(meshopt_encodeIndexBuffer(reinterpret_cast<unsigned char*>(bytes.data()),
                                         bytes.size(), faces[0].data(), 3 * faces.size()));
  return bytes;
}

}  // namespace

std::string attribute_name(const std::string& field) {
  std::string word = boost::to_lower_copy(field, std::locale::classic());
  if (const std::size_t digit = word.find_first_of("0123456789"); digit != std::string::npos)
    word.replace(digit, std::string::npos, "0");
  const bool taken = taken_names.find(' ' + word + ' ') != std::string_view::npos;
  return boost::to_upper_copy('_' + field, std::locale::classic()) + (taken ? "_FIELD" : "");
}

Quantising Quantising::around(const Bounds& box, double step) {
  const Vec3d middle = Quantising{{}, step}((box.low + box.high) / 2) * step;
  return {middle, step, max_component(box.size()) / step > 2 * (INT16_MAX - 2)};
}

Vec3d Quantising::operator()(Vec3d position) const {
  const Vec3d p = position - offset;
  if (step == 0) return p;
  return {std::round(p.x / step), std::round(p.y / step), std::round(p.z / step)};
}

std::vector<VertexArray> vertex_arrays(const VertexLayout& layout, const Quantising& quantising) {
  using Of = VertexArray::Of;
  const bool compressed = quantising.step > 0;
  const char* const exponential = compressed ? "EXPONENTIAL" : "NONE";
  std::vector<VertexArray> arrays;
  arrays.push_back(compressed && !quantising.wide
                       ? VertexArray{Of::position, "POSITION", "VEC3", 8, Component::shorts}
                       : VertexArray{Of::position, "POSITION", "VEC3", 12, Component::floats, false,
                                     exponential});
  // A textured mesh is not lit, so its normals are not worth their room.
  if (layout.attributes && !(compressed && layout.textured))
    arrays.push_back(compressed ? VertexArray{Of::normal, "NORMAL", "VEC3", 4, Component::bytes,
                                              true, "OCTAHEDRAL"}
                                : VertexArray{Of::normal, "NORMAL", "VEC3", 12});
  if (layout.attributes && layout.distance)
    arrays.push_back(
        {Of::distance, "_DISTANCE", "SCALAR", 4, Component::floats, false, exponential});
  if (layout.textured)
    arrays.push_back(compressed ? VertexArray{Of::place, "TEXCOORD_0", "VEC2", 4,
                                              Component::unsigned_shorts, true}
                                : VertexArray{Of::place, "TEXCOORD_0", "VEC2", 8});
  if (layout.colours && !layout.textured)
    arrays.push_back({Of::colour, "COLOR_0", "VEC4", 8, Component::unsigned_shorts, true});
  for (std::size_t k = 0; k < layout.fields.size(); ++k)
    arrays.push_back({.of = Of::field, .name = attribute_name(layout.fields[k].name), .field = k});
  if (layout.attributes && layout.distance && layout.filled)
    arrays.push_back({Of::filled, "_FILLED"});
  return arrays;
}

std::vector<std::string> glb_arrays(const VertexLayout& layout, const TileMesh& mesh,
                                    const Quantising& quantising) {
  const bool compressed = quantising.step > 0;
  std::vector<std::uint32_t> order(mesh.vertices.size());
  std::iota(order.begin(), order.end(), 0U);
  std::vector<Face> ordered = compressed ? mesh.faces : std::vector<Face>();
  if (compressed) order_for_compression(ordered, order);
  std::vector<std::string> arrays;
  for (const VertexArray& array : vertex_arrays(layout, quantising)) {
    std::string& items = arrays.emplace_back();
    for (const std::uint32_t i : order) append_item(items, array, layout, mesh, i, quantising);
    if (compressed) items = compressed_items(items, array.stride);
  }
  std::string& faces = arrays.emplace_back();
  if (compressed) faces = compressed_faces(ordered, order.size());
  for (const Face& face : std::span(mesh.faces).first(compressed ? 0 : mesh.faces.size()))
    append_bytes(faces, face);
  if (layout.textured) arrays.push_back(mesh.image);
  return arrays;
}

}  // namespace ashlar
