#include "src/io/read/simple/glb_mesh.hpp"

#include <fmt/core.h>
#include <meshoptimizer.h>

#include <nlohmann/json.hpp>
#include <string>

#include "src/io/read/decode/picture_file.hpp"
#include "src/io/read/decode/scalar.hpp"
#include "src/io/read/stream/input_stream.hpp"

namespace ashlar {
namespace {

using nlohmann::json;

constexpr std::string_view export_again = "export the mesh again, or as PLY";
constexpr std::size_t header_bytes = 20, chunk_header_bytes = 8;
/// A primitive is described in about a thousand, and 4 GiB hold a few thousand textured ones.
constexpr std::size_t most_json_bytes = 8 << 20;
/// Of one primitive among several, which is held in memory.
constexpr std::size_t most_held_vertices = 1 << 20;
/// glTF's numbers.
constexpr int bytes = 5121, signed_shorts = 5122, shorts = 5123, integers = 5125, floats = 5126,
              triangles_mode = 4;

template <class T>
T load(const char* at) {
  return load_scalar<T>(at, std::endian::little);
}

/// A strided array in the file.
struct Accessor {
  std::uint64_t offset = 0, count = 0, stride = 0, size = 0;
  int component = 0;
  /// If it is compressed by meshoptimizer: the bytes and the items of its whole view.
  std::uint64_t packed_bytes = 0, packed_count = 0;
  std::uint64_t skipped = 0;  ///< Of that view, once it is decoded.
  bool triangles = false, exponential = false;

  /// \param at an item \param i one of its numbers
  [[nodiscard]] double value(const char* at, std::ptrdiff_t i) const {
    return component == floats          ? double(load<float>(at + 4 * i))
           : component == shorts        ? double(load<std::uint16_t>(at + 2 * i))
           : component == signed_shorts ? double(load<std::int16_t>(at + 2 * i))
           : component == bytes         ? double(load<std::uint8_t>(at + i))
                                        : double(load<std::uint32_t>(at + 4 * i));
  }
  /// The same, where whole numbers stand for 0 to 1.
  [[nodiscard]] double share(const char* at, std::ptrdiff_t i) const {
    return value(at, i) / (component == floats ? 1 : component == bytes ? UINT8_MAX : UINT16_MAX);
  }
};

/// What a primitive has besides its shape.
struct Paint {
  std::optional<Accessor> filled = {}, colours = {}, places = {};
  std::array<double, 2> scale{1, 1}, shift{0, 0};  ///< Of the places.
  std::string image = {};
};

struct Primitive {
  Accessor positions, indices;
};

class GlbFile {
 public:
  explicit GlbFile(const std::filesystem::path& path) : input_(path) {
    const std::string_view header = input_.peek(header_bytes);
    if (header.size() < header_bytes || load<std::uint32_t>(&header[4]) != 2 ||
        header.substr(16, 4) != "JSON")
      fail("the file does not begin as GLB 2 does");
    const std::size_t size = load<std::uint32_t>(&header[12]);
    input_.consume(header_bytes);
    if (size > most_json_bytes) fail("the file describes far more than one mesh");
    const std::string text = take(input_, size, "file ends inside its JSON");
    buffer_ = header_bytes + size + chunk_header_bytes;
    try {
      json_ = json::parse(text);
      describe(json_);
    } catch (const json::exception&) {
      fail("its JSON does not describe a mesh with positions and indices");
    }
  }

  template <class Visit>
  void for_each(const Accessor& accessor, const Visit& visit) const {
    InputStream input(input_.path());
    input.skip(accessor.offset);
    if (accessor.packed_bytes > 0) {
      const std::string items = decode(accessor, input);
      for (std::uint64_t i = 0; i < accessor.count; ++i)
        visit(input, &items[accessor.skipped + i * accessor.stride]);
      return;
    }
    for (std::uint64_t i = 0; i < accessor.count; ++i) {
      const std::string_view item = input.peek(accessor.stride);
      if (item.size() < accessor.size)
        input.fail_at_byte("file ends inside its mesh", export_again);
      visit(input, item.data());
      input.consume(std::min<std::size_t>(accessor.stride, item.size()));
    }
  }

  [[nodiscard]] Vec3d position(const Primitive& part, const char* at) const {
    Vec3d p = offset;
    for (int axis = 0; axis < 3; ++axis) p[axis] += step[axis] * part.positions.value(at, axis);
    return p;
  }

  template <class Visit>
  void for_each_face(const Primitive& part, const Visit& visit) const {
    Triangle face{};
    std::uint64_t corners = 0;
    for_each(part.indices, [&](const InputStream& input, const char* at) {
      const auto index = std::uint32_t(part.indices.value(at, 0));
      if (index >= part.positions.count) {
        input.fail_at_byte(fmt::format("a face uses vertex {} of {}", index, part.positions.count),
                           export_again);
      }
      face[corners % 3] = index;
      if (++corners % 3 == 0) visit(face);
    });
  }

  [[nodiscard]] std::string crs() const {
    const json::json_pointer at("/asset/extras/crs");
    return json_.contains(at) && json_[at].is_string() ? json_[at].get<std::string>() : "";
  }

  /// \param number of the primitive
  [[nodiscard]] Paint paint(std::size_t number, bool colours) const try {
    const json& part = json_.at("meshes").at(0).at("primitives").at(number);
    const auto attribute = [&](const char* name, std::size_t width) -> std::optional<Accessor> {
      if (!part.at("attributes").contains(name)) return std::nullopt;
      const std::size_t index = part["attributes"][name];
      const Accessor found = accessor(json_, index, width);
      if (found.count != primitives[number].positions.count)
        fail(fmt::format("{} does not have a value for each vertex", name));
      return found;
    };
    Paint paint{attribute("_FILLED", 1)};
    if (!colours) return paint;
    paint.colours = attribute("COLOR_0", 3);
    const json::json_pointer at("/pbrMetallicRoughness/baseColorTexture");
    const auto item = [&](const char* list, const json& index) -> const json& {
      return json_.at(list).at(index.get<std::size_t>());
    };
    if (!part.contains("material") || !item("materials", part["material"]).contains(at))
      return paint;
    const json& texture = item("materials", part["material"])[at];
    paint.places = attribute("TEXCOORD_0", 2);
    const json moved =
        texture.value("/extensions/KHR_texture_transform"_json_pointer, json::object());
    paint.scale = moved.value("scale", paint.scale);
    paint.shift = moved.value("offset", paint.shift);
    const json& image = item("images", item("textures", texture.at("index")).at("source"));
    const json& view = item("bufferViews", image.at("bufferView"));
    InputStream input(input_.path());
    input.skip(buffer_ + view.value("byteOffset", 0U));
    paint.image = take(input, view.at("byteLength"), "file ends inside a texture");
    return paint;
  } catch (const json::exception&) {
    fail("its JSON does not describe its colours as glTF does");
  }

  std::vector<Primitive> primitives;
  bool split = false;
  Vec3d offset;                ///< What was taken off the positions.
  Vec3d step = Vec3d::all(1);  ///< In which they are then counted.

 private:
  [[noreturn]] void fail(std::string_view cause) const { input_.fail_at_byte(cause, export_again); }

  static std::string take(InputStream& input, std::size_t size, std::string_view cause) {
    std::string text;
    while (text.size() < size) {
      const std::string_view more = input.peek(1).substr(0, size - text.size());
      if (more.empty()) input.fail_at_byte(cause, export_again);
      text.append(more);
      input.consume(more.size());
    }
    return text;
  }

  static std::string decode(const Accessor& accessor, InputStream& input) {
    const std::string packed = take(input, accessor.packed_bytes, "file ends inside its mesh");
    std::string items(accessor.packed_count * accessor.stride, '\0');
    const auto* const from = reinterpret_cast<const unsigned char*>(packed.data());
    const int status = accessor.triangles
                           ? meshopt_decodeIndexBuffer(items.data(), accessor.packed_count,
                                                       accessor.stride, from, packed.size())
                           : meshopt_decodeVertexBuffer(items.data(), accessor.packed_count,
                                                        accessor.stride, from, packed.size());
    if (status != 0)
      input.fail_at_byte("the compressed array that ends here is damaged", export_again);
    if (accessor.exponential)
      meshopt_decodeFilterExp(items.data(), accessor.packed_count, accessor.stride);
    return items;
  }

  /// meshoptimizer asserts what this checks.
  [[nodiscard]] Accessor packed(Accessor plain, const json& packing, std::uint64_t skipped) const {
    constexpr std::uint64_t widest_stride = 64, most_bytes = 24 * most_held_vertices;
    const std::string mode = packing.at("mode"), filter = packing.value("filter", "NONE");
    const Accessor result{buffer_ + packing.value("byteOffset", 0U),
                          plain.count,
                          packing.at("byteStride").get<std::uint32_t>(),
                          plain.size,
                          plain.component,
                          packing.at("byteLength").get<std::uint32_t>(),
                          packing.at("count").get<std::uint32_t>(),
                          skipped,
                          mode == "TRIANGLES",
                          filter == "EXPONENTIAL"};
    const std::uint64_t decoded = result.packed_count * result.stride;
    if (std::max(decoded, result.packed_bytes) > most_bytes)
      fail("a compressed array has more than 24 MiB");
    const bool known = result.triangles ? filter == "NONE" && result.packed_count % 3 == 0 &&
                                              (result.stride == 2 || result.stride == 4)
                                        : mode == "ATTRIBUTES" && result.stride % 4 == 0 &&
                                              (result.exponential || filter == "NONE");
    if (!known || packing.at("buffer") != 0 || result.packed_bytes == 0 || result.count == 0 ||
        result.stride < result.size || result.stride > widest_stride ||
        skipped + (result.count - 1) * result.stride + result.size > decoded)
      fail("a compressed array is not laid out as EXT_meshopt_compression says");
    return result;
  }

  [[nodiscard]] Accessor accessor(const json& file, std::size_t number, std::size_t width) const {
    constexpr std::uint64_t widest_stride = 252;
    const json& entry = file.at("accessors").at(number);
    const json& view = file.at("bufferViews").at(entry.at("bufferView").get<std::size_t>());
    const int component = entry.at("componentType");
    const std::uint64_t size = width * (component == bytes                                  ? 1
                                        : component == shorts || component == signed_shorts ? 2
                                                                                            : 4);
    const Accessor result{buffer_ + view.value("byteOffset", 0U) + entry.value("byteOffset", 0U),
                          entry.at("count").get<std::uint32_t>(), view.value("byteStride", size),
                          size, component};
    if (const json::json_pointer at("/extensions/EXT_meshopt_compression"); view.contains(at))
      return packed(result, view[at], entry.value("byteOffset", 0U));
    if (view.at("buffer") != 0 || entry.contains("sparse") || result.stride < size ||
        result.stride > widest_stride)
      fail("the mesh is not stored as plain arrays");
    return result;
  }

  void describe(const json& file) {
    const json& parts = file.at("meshes").at(0).at("primitives");
    split = parts.size() > 1 || parts.at(0).at("attributes").contains("TEXCOORD_0");
    for (const json& part : parts) {
      if (file.at("meshes").size() != 1 || part.value("mode", triangles_mode) != triangles_mode)
        fail("the file holds other than one mesh of triangles");
      const auto& [positions, indices] =
          primitives.emplace_back(Primitive{accessor(file, part.at("attributes").at("POSITION"), 3),
                                            accessor(file, part.at("indices"), 1)});
      if ((positions.component != floats && positions.size != 6) || indices.count % 3 != 0 ||
          (indices.component != bytes && indices.component != shorts &&
           indices.component != integers))
        fail(
            "the positions are neither floats nor 16 bits, or the indices not whole numbers in "
            "threes");
      if (split && positions.count > most_held_vertices)
        fail("one of several parts has more than 2^20 vertices");
    }
    if (const json::json_pointer at("/asset/extras/offset"); file.contains(at))
      offset = {file[at].at(0), file[at].at(1), file[at].at(2)};
    if (const json::json_pointer at("/asset/extras/step"); file.contains(at)) {
      step = Vec3d::all(file[at]);
    } else if (primitives.front().positions.component != floats) {
      // Another program has quantised it, and the node undoes that.
      for (const json& node : file.at("nodes")) {
        if (!node.contains("mesh")) continue;
        const auto [x, y, z] = node.value("scale", std::array{1.0, 1.0, 1.0});
        const auto [east, north, up] = node.value("translation", std::array{0.0, 0.0, 0.0});
        std::tie(step, offset) = std::pair(Vec3d{x, y, z}, Vec3d{east, north, up});
      }
    }
  }

  InputStream input_;
  json json_;
  std::uint64_t buffer_ = 0;
};

/// glTF's colours are linear, and a picture's are sRGB.
std::uint8_t from_linear(double light) {
  return channel_of_share(light <= 0.0031308 ? 12.92 * light
                                             : 1.055 * std::pow(light, 1 / 2.4) - 0.055);
}

}  // namespace

bool looks_like_glb(const std::filesystem::path& path) {
  return InputStream(path).peek(4).starts_with("glTF");
}

void read_glb_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle) {
  const GlbFile file(path);
  std::uint32_t corners = 0;
  for (const Primitive& part : file.primitives) {
    std::vector<Vec3d> held;
    file.for_each(part.positions, [&](const InputStream&, const char* at) {
      file.split ? held.push_back(file.position(part, at)) : on_vertex(file.position(part, at));
    });
    file.for_each_face(part, [&](const Triangle& face) {
      if (!file.split) return on_triangle(face);
      for (const std::uint32_t index : face) on_vertex(held[index]);
      on_triangle({corners, corners + 1, corners + 2});
      corners += 3;
    });
  }
}

void read_glb_soup(const std::filesystem::path& path, const SoupReading& reading,
                   const SoupVisitor& visit) {
  const GlbFile file(path);
  for (std::size_t number = 0; number < file.primitives.size(); ++number) {
    const Primitive& part = file.primitives[number];
    const Paint paint = file.paint(number, reading.picture_bytes > 0);
    SoupMaker maker(path, reading, visit);
    file.for_each(part.positions, [&](const InputStream&, const char* at) {
      maker.add_vertex({file.position(part, at)});
    });
    const auto add = [&](const std::optional<Accessor>& array, const auto& set) {
      std::uint64_t next = 0;
      if (!array) return;
      file.for_each(*array, [&](const InputStream&, const char* at) {
        set(maker.vertices.change(next++), *array, at);
      });
    };
    add(paint.filled, [](SoupCorner& corner, const Accessor& array, const char* at) {
      corner.filled = array.value(at, 0) != 0;
    });
    add(paint.colours, [](SoupCorner& corner, const Accessor& array, const char* at) {
      for (int i = 0; i < 3; ++i) corner.colour[i] = from_linear(array.share(at, i));
    });
    add(paint.places, [&](SoupCorner& corner, const Accessor& array, const char* at) {
      for (int i = 0; i < 2; ++i)
        corner.place[i] = float(array.share(at, i) * paint.scale[i] + paint.shift[i]);
    });
    const Picture picture =
        paint.places ? decode_picture(paint.image, path, reading.picture_bytes) : Picture{};
    maker.batch.layout = {paint.colours.has_value(), paint.filled.has_value(),
                          paint.places ? &picture : nullptr};
    file.for_each_face(part, [&](const Triangle& face) { maker.add_face(face); });
    maker.batch.flush();
  }
}

std::string crs_of_glb(const std::filesystem::path& path) { return GlbFile(path).crs(); }

bool is_split_glb(const std::filesystem::path& path) { return GlbFile(path).split; }

}  // namespace ashlar
