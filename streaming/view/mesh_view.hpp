// What the review page shows of a mesh file, or of a folder of tiles.
#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "streaming/engine/monitor.hpp"
#include "streaming/view/loose_tiles.hpp"

namespace ashlar {

/// Any thread may call it. Its functions answer as those of `ReviewSession` do.
class MeshView {
 public:
  /// \param path a mesh; or a folder of tiles, or its `tileset.json` or `manifest.json`
  /// \throws InputError; Stopped
  MeshView(const std::filesystem::path& path, Monitor& monitor);

  [[nodiscard]] const Json& state() const { return state_; }
  [[nodiscard]] std::optional<std::string> tile(const std::string& name) const;

 private:
  [[nodiscard]] Json open_folder(Monitor& monitor);
  [[nodiscard]] Json open_glb(const std::filesystem::path& file);

  std::filesystem::path folder_;
  std::set<std::string> files_;  ///< Of 3D Tiles, which are served as they are.
  std::string glb_;
  LooseTiles loose_;
  Json state_;
  std::string tileset_;
};

}  // namespace ashlar
