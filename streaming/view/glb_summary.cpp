#include "streaming/view/glb_summary.hpp"

#include <algorithm>
#include <map>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "src/io/write/glb_arrays.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {
namespace {

Json read_glb_json(const std::filesystem::path& path) {
  struct {
    std::array<char, 4> magic;
    std::uint32_t version, bytes, text_bytes, text_kind;
  } head{};
  const File file = File::open_to_read(path);
  if (file.size() >= sizeof head) file.read_at(0, std::as_writable_bytes(std::span(&head, 1)));
  if (std::string_view(head.magic.data(), head.magic.size()) != "glTF" || head.version != 2)
    throw InputError(path, "the file does not begin as GLB 2 does", "export it again");
  if (file.size() < std::max<std::uint64_t>(head.bytes, sizeof head + head.text_bytes))
    throw InputError(path, "the file is cut short", "copy or export it again");
  std::string text(head.text_bytes, ' ');
  file.read_at(sizeof head, std::as_writable_bytes(std::span(text)));
  return Json::parse(text);
}

/// What an accessor's numbers are divided by.
double glb_divisor(const Json& accessor) {
  // By glTF's numbers for signed and unsigned bytes and shorts.
  static const std::map<int, double> largest{
      {5120, 127}, {5121, 255}, {5122, 32767}, {5123, 65535}};
  const auto found = largest.find(accessor.at("componentType"));
  return accessor.value("normalized", false) && found != largest.end() ? found->second : 1;
}

Vec3d placed_by_node(const Json& node, Vec3d p) {
  if (node.contains("matrix")) {
    const auto m = node["matrix"].get<std::array<double, 16>>();
    return Vec3d{m[0], m[1], m[2]} * p.x + Vec3d{m[4], m[5], m[6]} * p.y +
           Vec3d{m[8], m[9], m[10]} * p.z + Vec3d{m[12], m[13], m[14]};
  }
  const Vec3d scale = node.value("scale", Vec3d::all(1));
  const auto [x, y, z, w] = node.value("rotation", std::array<double, 4>{0, 0, 0, 1});
  const Vec3d axis{x, y, z};
  p = {p.x * scale.x, p.y * scale.y, p.z * scale.z};
  return p + cross(axis, cross(axis, p) + p * w) * 2 + node.value("translation", Vec3d{});
}

/// \param nodes the one that holds the primitive, and then its ancestors
void summarise_primitive(const Json& file, const Json& part, std::span<const Json* const> nodes,
                         GlbSummary& summary) {
  const auto accessor = [&](const Json& number) -> const Json& {
    return file.at("accessors").at(number.get<std::size_t>());
  };
  const Json& positions = accessor(part.at("attributes").at("POSITION"));
  const std::array<Vec3d, 2> ends{positions.at("min").get<Vec3d>(),
                                  positions.at("max").get<Vec3d>()};
  for (unsigned corner = 0; corner < 8; ++corner) {
    Vec3d p = Vec3d{ends.at(corner % 2).x, ends.at(corner / 2 % 2).y, ends.at(corner / 4).z} /
              glb_divisor(positions);
    for (const Json* node : nodes) p = placed_by_node(*node, p);
    summary.bounds.add(Vec3d{p.x, -p.z, p.y});
  }
  const Json& corners = part.contains("indices") ? accessor(part["indices"]) : positions;
  summary.faces += corners.at("count").get<std::uint64_t>() / 3;
  for (const auto& attribute : part["attributes"].items()) {
    if (!attribute.key().starts_with('_')) continue;
    std::string name = lower_case(attribute.key().substr(1));
    const std::string stem = name.substr(0, name.rfind('_'));
    if (attribute_name(stem) == attribute.key()) name = stem;
    if (name == "distance" || name == "filled" ||
        std::ranges::count(summary.fields, name, &PointField::name) > 0)
      continue;
    // The file does not say which fields are labels, so that is judged by the name, as for scans.
    summary.fields.push_back(
        {name, describe_field(name, FieldStorage::fractions).label, false,
         accessor(attribute.value()).value("extras", Json::object()).value("offset", 0.0)});
  }
}

}  // namespace

GlbSummary summarise_glb(const std::filesystem::path& path) {
  const Json file = read_glb_json(path);
  const Json& nodes = file.at("nodes");
  std::map<std::size_t, std::size_t> parents;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    for (const Json& child : nodes.at(i).value("children", Json::array()))
      parents[child.get<std::size_t>()] = i;
  }
  GlbSummary summary;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (!nodes[i].contains("mesh")) continue;
    std::vector<const Json*> line{&nodes[i]};
    for (auto up = parents.find(i); up != parents.end(); up = parents.find(up->second)) {
      if (line.size() == nodes.size())
        throw InputError(path, "a node of the file lies within itself", "export it again");
      line.push_back(&nodes[up->second]);
    }
    for (const Json& part :
         file.at("meshes").at(nodes[i]["mesh"].get<std::size_t>()).at("primitives"))
      summarise_primitive(file, part, line, summary);
  }
  if (summary.faces == 0)
    throw InputError(path, "there are no triangles to show", "name a mesh that has some");
  return summary;
}

}  // namespace ashlar
