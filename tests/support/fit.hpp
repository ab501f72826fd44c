#pragma once

#include "src/io/read/tile_soup.hpp"
#include "src/products/deviations.hpp"

namespace ashlar::testing {

/// From the points of scans to a mesh file.
inline DistanceStats fit_of(const std::filesystem::path& file, const std::vector<ScanSource>& scans,
                            const std::optional<Workspace>& given = {}) {
  const Workspace workspace = given.value_or(plan_workspace(256 << 20, file.parent_path()));
  const Soup mesh = soup_of_files(file, {workspace.folder});
  std::vector<Probe> sample = probes_of_files(scans).sample(workspace.sample_points);
  measure_sample(NearestFaces(walk_of(mesh), workspace), sample);
  return summarise_deviations(sample, measure_extent(mesh), {}).fit;
}

}  // namespace ashlar::testing
