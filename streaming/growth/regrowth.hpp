// Brings the mesh of a site up to date with its scans, by meshing only the places that the changed
// ones reach. See docs/developers/growth.md.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "streaming/export/export.hpp"
#include "streaming/growth/choices.hpp"
#include "streaming/growth/reach.hpp"

namespace ashlar {

/// What a method has made, and the export of that.
struct Meshed {
  MethodResult made;
  std::optional<DressedMesh> dressed = {};
  std::optional<Growth> growth = {};  ///< If it was spliced.
};

class Regrowth {
 public:
  Regrowth(Engine& engine, const ScanSet& scans, const StoredPoints& points,
           const ReconstructOptions& options);

  /// \param make meshes some of the points, and dresses the mesh if asked to
  /// \return nothing if the whole has to be meshed
  [[nodiscard]] std::optional<Meshed> run(
      const Choices& choices, const std::function<Meshed(const StoredPoints&, bool dress)>& make);

  /// What a later run needs to start from this result.
  [[nodiscard]] Json note(const Choices& choices, const Meshed& meshed) const;
  /// The stages of the parts that were meshed.
  [[nodiscard]] const std::vector<std::string>& spent() const { return spent_; }

 private:
  struct Earlier;
  [[nodiscard]] std::optional<Earlier> read_earlier(const Choices& choices) const;
  [[nodiscard]] Footprints find_changes(const Earlier& earlier, Growth& growth) const;

  Engine& engine_;
  const ScanSet& scans_;
  const ReconstructOptions& options_;
  std::uint64_t points_;
  Reach reach_;
  std::vector<std::string> spent_;
};

}  // namespace ashlar
