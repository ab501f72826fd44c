#include "streaming/view/mesh_view.hpp"

#include <fmt/core.h>

#include <cstring>
#include <numbers>

#include "src/base/byte_size.hpp"
#include "src/base/stopwatch.hpp"
#include "src/io/read/simple/glb_mesh.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "src/io/write/encodings.hpp"
#include "streaming/export/tileset.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// A GLB file up to this size is sent whole, with its colours and textures.
constexpr std::uint64_t largest_whole_glb = 256 * mebibyte;
constexpr const char* whole_name = "mesh.glb";

}  // namespace

MeshView::MeshView(const fs::path& path, Monitor& monitor)
    : folder_(path.extension() == ".json" ? fs::absolute(path).parent_path() : path),
      loose_([&monitor] {
        if (monitor.stop_requested()) throw Stopped();
      }) {
  state_ = {{"name", (fs::weakly_canonical(folder_) / "").parent_path().filename().string()},
            {"mesh", ""},
            {"method", ""},
            {"genus", nullptr},
            {"field", nullptr},
            {"attributes", Json::array()}};
  try {
    Json root;
    if (fs::is_directory(folder_)) {
      root = open_folder(monitor);
    } else if (looks_like_glb(path) && format_extension(path) == ".glb" &&
               fs::file_size(path) <= largest_whole_glb) {
      root = open_glb(path);
    } else {
      monitor.note("The levels of detail are being made.");
      loose_.add_file(path);
      root = loose_.finish();
      state_["faces"] = loose_.faces();
    }
    // The page has no globe to put it on.
    root.erase("transform");
    root["refine"] = "REPLACE";
    const auto box = root.at("boundingVolume").at("box").get<std::array<double, 12>>();
    const Vec3d size = Vec3d{box[3], box[7], box[11]} * 2;
    state_["origin"] = Vec3d{box[0], box[1], box[2]};
    state_["size"] = size;
    tileset_ = Json{{"asset", {{"version", "1.1"}}}, {"geometricError", norm(size)}, {"root", root}}
                   .dump();
  } catch (const Json::exception&) {
    throw InputError(path, "it is not described as Ashlar's meshes and tiles are",
                     "export it again");
  }
}

Json MeshView::open_folder(Monitor& monitor) {
  if (!fs::exists(folder_ / "manifest.json"))
    throw InputError(folder_, "the folder is no store, and holds no tiles",
                     "name a store, a mesh or a folder of tiles");
  const Json manifest = Json::parse(read_text_file(folder_ / "manifest.json"));
  state_["faces"] = manifest.at("faces");
  const Json& tiles = manifest.at("tiles");
  const Stopwatch stopwatch;
  Progress progress{"levels of detail", 0, tiles.size(), 0, {}};
  for (const Json& tile : tiles) {
    const fs::path name = fs::path(tile.at("file").get<std::string>()).filename();
    if (name.extension() == ".glb") {
      files_.insert(name);
      continue;
    }
    loose_.add_file(folder_ / name);
    progress.advance(stopwatch.seconds(), 0);
    monitor.progress(progress);
  }
  return files_.empty() ? loose_.finish()
                        : Json::parse(read_text_file(folder_ / "tileset.json")).at("root");
}

Json MeshView::open_glb(const fs::path& file) {
  constexpr std::size_t size_at = 12, text_at = 20;
  // This also refuses a file that is cut short.
  (void)is_split_glb(file);
  glb_ = read_text_file(file);
  std::uint32_t size = 0;
  std::memcpy(&size, &glb_.at(size_at), sizeof size);
  Json described = Json::parse(glb_.substr(text_at, size));
  Bounds bounds;
  std::uint64_t faces = 0;
  for (const Json& part : described.at("meshes").at(0).at("primitives")) {
    const Json& positions =
        described.at("accessors").at(part.at("attributes").at("POSITION").get<std::size_t>());
    bounds.add(Bounds{positions.at("min"), positions.at("max")});
    faces += described.at("accessors")
                 .at(part.at("indices").get<std::size_t>())
                 .at("count")
                 .get<std::uint64_t>() /
             3;
  }
  state_["faces"] = faces;
  // As in a tile: turned to y up, and neither moved nor scaled.
  described["nodes"][0] = {{"mesh", 0},
                           {"rotation", {-std::numbers::sqrt2 / 2, 0, 0, std::numbers::sqrt2 / 2}}};
  std::string text = described.dump();
  text.resize((text.size() + 3) / 4 * 4, ' ');
  glb_.replace(text_at, size, text);
  const std::array sizes{std::uint32_t(glb_.size()), std::uint32_t(text.size())};
  std::memcpy(&glb_[size_at - sizeof size], sizes.data(), sizeof sizes);
  return describe_tile(bounds, 0, whole_name);
}

std::optional<std::string> MeshView::tile(const std::string& name) const {
  if (name == "tileset.json") return tileset_;
  if (name == whole_name && !glb_.empty()) return glb_;
  return files_.contains(name) ? read_text_file(folder_ / name) : loose_.tile(name);
}

}  // namespace ashlar
