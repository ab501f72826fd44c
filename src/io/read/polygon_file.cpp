#include "src/io/read/polygon_file.hpp"

#include <nlohmann/json.hpp>

#include "src/base/byte_size.hpp"
#include "src/base/error.hpp"
#include "src/base/file.hpp"

namespace ashlar {
namespace {

/// Parsed, it takes about five times as much.
constexpr std::uint64_t most_polygon_bytes = 8 * mebibyte;
/// A collection of features, a feature, a collection of geometries, and one to spare.
constexpr int deepest_geometry = 4;

PlanRegion::Ring ring_of(const nlohmann::json& positions) {
  PlanRegion::Ring ring;
  for (const nlohmann::json& position : positions)
    ring.push_back({position.at(0), position.at(1), 0});
  return ring;
}

void add_polygons(const nlohmann::json& item, int depth, PlanRegion& region) {
  if (!item.is_object() || depth > deepest_geometry) return;
  const auto add = [&](const nlohmann::json& rings) {
    region.polygons.emplace_back();
    for (const nlohmann::json& ring : rings) region.polygons.back().push_back(ring_of(ring));
  };
  const std::string type = item.at("type");
  if (type == "Feature") add_polygons(item.at("geometry"), depth + 1, region);
  if (type == "FeatureCollection" || type == "GeometryCollection") {
    for (const nlohmann::json& one : item.at(type[0] == 'F' ? "features" : "geometries"))
      add_polygons(one, depth + 1, region);
  }
  if (type == "Polygon") add(item.at("coordinates"));
  if (type == "MultiPolygon")
    std::for_each(item.at("coordinates").begin(), item["coordinates"].end(), add);
  if (type != "LineString") return;
  PlanRegion::Ring line = ring_of(item.at("coordinates"));
  if (line.size() > 3 && line.front() == line.back()) region.polygons.push_back({std::move(line)});
}

}  // namespace

PlanRegion read_polygons(const std::filesystem::path& path) {
  constexpr std::string_view save_it = "save a polygon as GeoJSON, in the mesh's coordinates";
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored))
    throw InputError(path, "there is no such file", save_it);
  if (std::filesystem::file_size(path, ignored) > most_polygon_bytes)
    throw InputError(path, "the file has over 8 MiB", "keep only the polygons that you need");
  PlanRegion region;
  try {
    add_polygons(nlohmann::json::parse(read_text_file(path)), 0, region);
  } catch (const nlohmann::json::parse_error& error) {
    throw InputError(path, ByteOffset{error.byte - 1}, "this is not JSON", save_it);
  } catch (const nlohmann::json::exception&) {
    throw InputError(path, "its geometries are not laid out as GeoJSON's are", save_it);
  }
  const Vec3d size = region.bounds().size();
  if (!(size.x > 0 && size.y > 0 && is_finite(size)))
    throw InputError(path, "it holds no polygon, and no closed line", save_it);
  return region;
}

}  // namespace ashlar
