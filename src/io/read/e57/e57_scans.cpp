#include "src/io/read/e57/e57_scans.hpp"

#include <fmt/core.h>

#include <bit>
#include <charconv>
#include <limits>
#include <pugixml.hpp>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::e57 {
namespace {

constexpr std::size_t most_fields = 1024;

std::string_view strip(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

class Parser {
 public:
  explicit Parser(const PagedFile& file) : file_(file) {}

  [[nodiscard]] Scan scan(pugi::xml_node node) const {
    const pugi::xml_node points = node.child("points");
    if (!points) fail(node, "a scan has no `points`");
    Scan scan;
    scan.records = count(points, "recordCount");
    scan.section = file_.logical(count(points, "fileOffset"));
    for (const pugi::xml_node codec : points.child("codecs")) {
      if (codec.type() == pugi::node_element && !codec.child("bitPackCodec"))
        fail(codec, "a scan has a codec other than bit packing");
    }
    add_fields(points.child("prototype"), 0, scan.fields);
    for (Field& field : scan.fields) {
      const bool index = field.name.ends_with("Index");
      const pugi::xml_node limits = node.child(index                       ? "indexBounds"
                                               : field.name == "intensity" ? "intensityLimits"
                                                                           : "colorLimits");
      const std::string stem = index ? field.name.substr(0, field.name.size() - 5) : field.name;
      const pugi::xml_node highest = limits.child((stem + "Maximum").c_str());
      const double low = value(limits.child((stem + "Minimum").c_str()));
      if (!highest || !(value(highest) > low)) continue;
      field.low = low;
      field.high = value(highest);
    }
    if (const pugi::xml_node pose = node.child("pose")) scan.pose = read_pose(pose);
    // The points are good without it, so a date that is no number is not an error.
    const char* start = node.child("acquisitionStart").child("dateTimeValue").text().get();
    scan.start = parse_number(strip(start)).value_or(0);
    return scan;
  }

 private:
  [[noreturn]] void fail(pugi::xml_node at, std::string_view cause) const {
    file_.fail(file_.xml_offset() + std::max<std::ptrdiff_t>(at.offset_debug(), 0), cause);
  }

  [[nodiscard]] double real(pugi::xml_node at, std::string_view text, double absent) const {
    if (strip(text).empty()) return absent;
    const std::optional<double> number = parse_number(strip(text));
    if (!number)
      fail(at,
           fmt::format("expected a number in {} but found {}", excerpt(at.name()), excerpt(text)));
    return *number;
  }

  [[nodiscard]] std::int64_t integer(pugi::xml_node at, const char* attribute,
                                     std::int64_t absent) const {
    std::string_view text = strip(at.attribute(attribute).value());
    if (text.empty()) return absent;
    if (text.starts_with('+')) text.remove_prefix(1);
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc() || end != text.end())
      fail(at, fmt::format("`{}` is {}, not a whole number", attribute, excerpt(text)));
    return number;
  }

  [[nodiscard]] std::uint64_t count(pugi::xml_node at, const char* attribute) const {
    const std::int64_t number = integer(at, attribute, -1);
    if (number < 0 || number > std::int64_t{1} << 48)
      fail(at, fmt::format("`{}` is missing, or not from 0 to 2^48", attribute));
    return number;
  }

  /// An element without text, or an absent one, stands for zero.
  [[nodiscard]] double value(pugi::xml_node node) const {
    return real(node, node.text().get(), 0) * real(node, node.attribute("scale").value(), 1) +
           real(node, node.attribute("offset").value(), 0);
  }

  void add_fields(pugi::xml_node parent, int depth, std::vector<Field>& fields) const {
    for (const pugi::xml_node node : parent) {
      if (node.type() != pugi::node_element) continue;
      if (depth > 16 || fields.size() == most_fields)
        fail(node, "a record has more than 1024 fields, or nests them too deep");
      const std::string_view type = node.attribute("type").value();
      if (type == "Structure" || type == "Vector") {
        add_fields(node, depth + 1, fields);
        continue;
      }
      Field& field = fields.emplace_back();
      const std::string_view name = node.name();
      // An extension may reuse a standard name for something else, so only normals lose their
      // prefix.
      if (depth == 0)
        field.name =
            name.find(":normal") == std::string_view::npos ? name : name.substr(name.find(':') + 1);
      if (type == "Float") {
        const bool single = std::string_view(node.attribute("precision").value()) == "single";
        field.type = single ? Field::Type::single : Field::Type::real;
        field.bits = single ? 32 : 64;
        field.low = real(node, node.attribute("minimum").value(), 0);
        field.high = real(node, node.attribute("maximum").value(), 0);
      } else if (type == "Integer" || type == "ScaledInteger") {
        read_integer_field(node, field);
      }
    }
  }

  void read_integer_field(pugi::xml_node node, Field& field) const {
    field.type = Field::Type::integer;
    field.minimum = integer(node, "minimum", std::numeric_limits<std::int64_t>::min());
    const std::int64_t maximum = integer(node, "maximum", std::numeric_limits<std::int64_t>::max());
    if (maximum < field.minimum) fail(node, "a field's maximum is below its minimum");
    field.bits = int(std::bit_width(std::uint64_t(maximum) - std::uint64_t(field.minimum)));
    field.scale = real(node, node.attribute("scale").value(), 1);
    field.offset = real(node, node.attribute("offset").value(), 0);
    field.low = double(field.minimum) * field.scale + field.offset;
    field.high = double(maximum) * field.scale + field.offset;
  }

  [[nodiscard]] Vec3d vector(pugi::xml_node node) const {
    return {value(node.child("x")), value(node.child("y")), value(node.child("z"))};
  }

  [[nodiscard]] Pose read_pose(pugi::xml_node node) const {
    const pugi::xml_node rotation = node.child("rotation");
    const Vec3d axis = vector(rotation);
    const double w = value(rotation.child("w"));
    const Vec3d translation = vector(node.child("translation"));
    if (!is_finite(translation) || !std::isfinite(dot(axis, axis) + w * w))
      fail(node, "the pose is not finite");
    return Pose::from_quaternion(w, axis, translation);
  }

  const PagedFile& file_;
};

}  // namespace

std::optional<std::size_t> Scan::find(std::string_view name) const {
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fields[i].name == name && fields[i].type != Field::Type::other) return i;
  }
  return std::nullopt;
}

Contents read_contents(PagedFile& file) {
  std::string xml = file.read_xml();
  pugi::xml_document document;
  if (const pugi::xml_parse_result result = document.load_buffer_inplace(
          xml.data(), xml.size(), pugi::parse_default, pugi::encoding_utf8);
      !result) {
    file.fail(file.xml_offset() + result.offset,
              fmt::format("the XML section is malformed ({})", result.description()));
  }
  const pugi::xml_node root = document.child("e57Root");
  if (!root) file.fail(file.xml_offset(), "the XML section has no `e57Root`");
  Contents contents;
  contents.crs = strip(root.child("coordinateMetadata").text().get());
  for (const pugi::xml_node scan : root.child("data3D").children("vectorChild"))
    contents.scans.push_back(Parser(file).scan(scan));
  return contents;
}

}  // namespace ashlar::e57
