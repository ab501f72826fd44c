// A mesh file, a folder of tiles or a store, ready to be read within a budget.
#pragma once

#include "src/products/deviations.hpp"
#include "streaming/export/vertex_attributes.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {

/// Those asked for. More memory than 512 MiB makes nothing here faster, so that is the default.
/// \throws UsageError for under 96 MB
[[nodiscard]] Resources resources_to_measure(Resources asked);

/// The folder asked for; or that of `beside`, since a cluster's temporary folder is often small; or
/// else the temporary one.
[[nodiscard]] std::filesystem::path scratch_folder_for(const std::filesystem::path& asked,
                                                       const std::filesystem::path& beside);

class OpenedMesh {
 public:
  /// \param colours whether they are wanted
  /// \throws InputError
  OpenedMesh(const std::filesystem::path& path, const ReconstructOptions& options,
             const std::filesystem::path& scratch_folder, Monitor& monitor, bool colours = false);

  Soup soup;
  Unit unit;
  std::optional<Store> store;
  std::optional<PointsNote> points;  ///< Of a store.

 private:
  /// Finishes its mesh as an export does, and keeps that in the store.
  void finish_store(const ReconstructOptions& options, Resources resources, Monitor& monitor,
                    bool colours);
  void paint(Engine& engine, const StoredMesh& mesh, const Rounding& rounding, bool y_up);
};

/// \param rounding that of the file, if it is to be measured as written
[[nodiscard]] Soup soup_of(const StoredMesh& mesh, std::filesystem::path name, std::string crs,
                           std::optional<Rounding> rounding = {});

/// A trajectory's points count by their files.
[[nodiscard]] ProbeSource probes_of_store(const ScanSet& scans, const StoredPoints& points);

}  // namespace ashlar
