#include "src/io/read/simple/glb_mesh.hpp"

#include <fmt/core.h>
#include <meshoptimizer.h>

#include <nlohmann/json.hpp>
#include <string>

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
      describe(json::parse(text));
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
  std::uint64_t buffer_ = 0;
};

}  // namespace

bool looks_like_glb(const std::filesystem::path& path) {
  return InputStream(path).peek(4).starts_with("glTF");
}

void read_glb_mesh(const std::filesystem::path& path, const std::function<void(Vec3d)>& on_vertex,
                   const std::function<void(const Triangle&)>& on_triangle) {
  const GlbFile file(path);
  Triangle face{};
  std::uint32_t corners = 0;
  for (const Primitive& part : file.primitives) {
    std::vector<Vec3d> held;
    file.for_each(part.positions, [&](const InputStream&, const char* at) {
      Vec3d p = file.offset;
      for (std::ptrdiff_t axis = 0; axis < 3; ++axis) {
        const int component = part.positions.component;
        p[int(axis)] += file.step[int(axis)] *
                        (component == floats   ? double(load<float>(at + 4 * axis))
                         : component == shorts ? double(load<std::uint16_t>(at + 2 * axis))
                                               : double(load<std::int16_t>(at + 2 * axis)));
      }
      file.split ? held.push_back(p) : on_vertex(p);
    });
    file.for_each(part.indices, [&](const InputStream& input, const char* at) {
      const std::uint32_t index = part.indices.size == 1   ? load<std::uint8_t>(at)
                                  : part.indices.size == 2 ? load<std::uint16_t>(at)
                                                           : load<std::uint32_t>(at);
      if (index >= part.positions.count) {
        input.fail_at_byte(fmt::format("a face uses vertex {} of {}", index, part.positions.count),
                           export_again);
      }
      if (file.split) on_vertex(held[index]);
      face[corners % 3] = file.split ? corners : index;
      if (++corners % 3 == 0) on_triangle(face);
    });
  }
}

bool is_split_glb(const std::filesystem::path& path) { return GlbFile(path).split; }

}  // namespace ashlar
