#include "streaming/view/mesh_view.hpp"

#include <fmt/core.h>

#include "src/base/byte_size.hpp"
#include "src/base/stopwatch.hpp"
#include "src/io/read/simple/glb_mesh.hpp"
#include "src/io/read/stream/byte_source.hpp"
#include "src/io/write/encodings.hpp"
#include "streaming/export/tileset.hpp"
#include "streaming/view/glb_summary.hpp"
#include "streaming/view/page_state.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// A GLB file, or a grid of them, up to this size is sent whole, with its colours and textures.
constexpr std::uint64_t largest_whole_glb = 256 * mebibyte;
constexpr const char* whole_name = "mesh.glb";

void scale_errors(Json& tile, double factor) {
  tile["geometricError"] = factor * tile.at("geometricError").get<double>();
  if (!tile.contains("children")) return;
  for (Json& child : tile["children"]) scale_errors(child, factor);
}

/// A tile without content, over GLB files that have no levels of detail. \param all gets their box
Json tile_over(const fs::path& folder, const std::set<std::string>& names, Bounds& all) {
  Json children = Json::array();
  for (const std::string& name : names) {
    const Bounds bounds = summarise_glb(folder / name).bounds;
    all.add(bounds);
    children.push_back(describe_tile(bounds, 0, name));
  }
  Json root = describe_tile(all, norm(all.size()), {});
  root.erase("content");
  root["children"] = std::move(children);
  return root;
}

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
            {"unit", ""},
            {"filled_beyond", nullptr},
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
      state_["attributes"] = attributes_for_page(loose_.fields());
    }
    // The page has no globe to put it on.
    root.erase("transform");
    root["refine"] = "REPLACE";
    const auto box = root.at("boundingVolume").at("box").get<std::array<double, 12>>();
    const Vec3d size = Vec3d{box[3], box[7], box[11]} * 2;
    state_["origin"] = Vec3d{box[0], box[1], box[2]};
    state_.emplace("size", size);
    tileset_ = Json{
        {"asset", {{"version", "1.1"}}},
        {"geometricError", usual_screen_error * norm(size)},
        {"root",
         root}}.dump();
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
  if (manifest.contains("voxel"))
    state_["filled_beyond"] = measured_voxels * manifest["voxel"].get<double>();
  const Json& tiles = manifest.at("tiles");
  const bool has_levels = manifest.at("format") == "3dtiles";
  std::uint64_t bytes = 0;
  for (const Json& tile : tiles) bytes += tile.at("bytes").get<std::uint64_t>();
  const Stopwatch stopwatch;
  Progress progress{"levels of detail", 0, tiles.size(), 0, {}};
  for (const Json& tile : tiles) {
    const fs::path name = fs::path(tile.at("file").get<std::string>()).filename();
    if (name.extension() == ".glb" && (has_levels || bytes <= largest_whole_glb)) {
      files_.insert(name);
      continue;
    }
    loose_.add_file(folder_ / name);
    progress.advance(stopwatch.seconds(), 0);
    monitor.progress(progress);
  }
  if (files_.empty()) {
    state_["attributes"] = attributes_for_page(loose_.fields());
    return loose_.finish();
  }
  if (!manifest.value("crs", Json()).is_null()) state_["unit"] = "m";
  for (const std::string& name : files_) {
    try {
      state_["attributes"] = attributes_for_page(summarise_glb(folder_ / name).fields);
      break;
    } catch (const std::exception&) {
      // Any other tile has the same fields, and the page tells of this one when it needs it.
      continue;
    }
  }
  if (!has_levels) {
    Bounds all;
    Json root = tile_over(folder_, files_, all);
    state_["size"] = all.size();
    return root;
  }
  Json root = Json::parse(read_text_file(folder_ / "tileset.json")).at("root");
  // Tiles whose manifest does not say were made for one pixel.
  scale_errors(root, usual_screen_error / manifest.value("screen_error", 1.0));
  return root;
}

Json MeshView::open_glb(const fs::path& file) {
  const GlbSummary summary = summarise_glb(file);
  glb_ = read_text_file(file);
  state_["faces"] = summary.faces;
  state_["attributes"] = attributes_for_page(summary.fields);
  // The tile's box has a margin that grows with the coordinates, which may be a national grid's.
  state_["size"] = summary.bounds.size();
  return describe_tile(summary.bounds, 0, whole_name);
}

std::optional<std::string> MeshView::tile(const std::string& name) const {
  if (name == "tileset.json") return tileset_;
  if (name == whole_name && !glb_.empty()) return glb_;
  return files_.contains(name) ? read_text_file(folder_ / name) : loose_.tile(name);
}

}  // namespace ashlar
