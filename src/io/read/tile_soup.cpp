#include "src/io/read/tile_soup.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

#include "src/io/read/decode/crs.hpp"
#include "src/io/read/mesh_reader.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// The file that a tile names, which must lie in the folder itself.
fs::path tile_file(const fs::path& folder, const nlohmann::json& name) {
  return folder / fs::path(name.get<std::string>()).filename();
}

/// Parses a list of tiles without holding it. \param take is shown each object, and says whether it
/// is a tile, and so needed no more
nlohmann::json parse_tiles(const fs::path& file,
                           const std::function<bool(int, const nlohmann::json&)>& take) {
  std::ifstream text(file);
  return nlohmann::json::parse(
      text, [&](int depth, nlohmann::json::parse_event_t event, nlohmann::json& value) {
        return event != nlohmann::json::parse_event_t::object_end || !take(depth, value);
      });
}

/// Undoes the frame of 3D Tiles, for one thread. \param matrix the root's, column by column
PlaceMap from_tile_frame(const std::array<double, 16>& matrix, const std::string& crs,
                         Vec3d metres) {
  const auto column = [&](std::size_t i) {
    return Vec3d{matrix[4 * i], matrix[4 * i + 1], matrix[4 * i + 2]};
  };
  const std::array columns{column(0), column(1), column(2), column(3)};
  const bool on_globe = columns[0] != Vec3d::unit(0) || columns[2] != Vec3d::unit(2);
  return [=, globe = on_globe ? Geocentric::of(crs) : std::nullopt](Vec3d y_up) {
    const Vec3d p = columns[0] * y_up.x - columns[1] * y_up.z + columns[2] * y_up.y + columns[3];
    return globe ? globe->inverse(p) : Vec3d{p.x / metres.x, p.y / metres.y, p.z / metres.z};
  };
}

Soup soup_of_folder(const fs::path& folder, const SoupReading& reading) {
  if (!fs::exists(folder / "manifest.json"))
    throw InputError(folder, "the folder is no store, and holds no tiles",
                     "name a mesh, a folder of tiles or a store");
  std::vector<fs::path> files;
  const nlohmann::json manifest =
      parse_tiles(folder / "manifest.json", [&](int depth, const nlohmann::json& row) {
        if (depth == 2 && row.contains("faces")) files.push_back(tile_file(folder, row.at("file")));
        return depth == 2;
      });
  const std::string crs = manifest.at("crs").is_null() ? "" : manifest["crs"];
  std::function<PlaceMap()> make_map = [] { return PlaceMap(); };
  if (manifest.at("format") == "3dtiles") {
    files.clear();
    const nlohmann::json tileset =
        parse_tiles(folder / "tileset.json", [&](int depth, const nlohmann::json& tile) {
          if (tile.contains("content") && !tile.contains("children"))
            files.push_back(tile_file(folder, tile["content"].at("uri")));
          return depth > 1 && tile.contains("content");
        });
    const Vec3d usual = metres_per_unit(crs);
    const auto [x, y, z] = manifest.value("metres", std::array{usual.x, usual.y, usual.z});
    make_map = [crs, metres = Vec3d{x, y, z},
                matrix = tileset.at("root").at("transform").get<std::array<double, 16>>()] {
      return from_tile_frame(matrix, crs, metres);
    };
  }
  const std::size_t count = files.size();
  return {
      folder, count,
      [files = std::move(files), reading, make_map](std::size_t part, const SoupVisitor& visit) {
        read_soup(files[part], {reading.scratch_folder, reading.picture_bytes, make_map()}, visit);
      },
      crs};
}

}  // namespace

Soup soup_of_files(const fs::path& path, const SoupReading& reading) {
  const bool listing = path.filename() == "manifest.json" || path.filename() == "tileset.json";
  if (std::error_code ignored; !listing && !fs::is_directory(path, ignored)) {
    return {
        path, 1,
        [path, reading](std::size_t, const SoupVisitor& visit) { read_soup(path, reading, visit); },
        crs_of_mesh(path)};
  }
  try {
    return soup_of_folder(listing ? fs::absolute(path).parent_path() : path, reading);
  } catch (const nlohmann::json::exception&) {
    throw InputError(path, "its tiles are not described as Ashlar's are", "export them again");
  }
}

}  // namespace ashlar
