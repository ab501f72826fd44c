#include "streaming/export/face_budget.hpp"

#include <fmt/core.h>

#include <cmath>

#include "streaming/finish/decimation.hpp"

namespace ashlar {
namespace {

/// Of the faces allowed. A search aims at the first, and is content with the second.
constexpr double aimed_share = 0.96, ample_share = 0.9;
/// In voxels. The first try is near what most meshes need, and `simplify_mesh` goes no farther.
constexpr double first_distance = 0.5, farthest_distance = 1000;
/// From one try to the next, while the answer has not been bracketed.
constexpr double longest_stride = 8;
/// Once it has. The count falls in jumps where levels are merged, so the aim may be out of reach.
constexpr int most_refinements = 4;

struct Trial {
  double distance = 0, faces = 0;
};

/// To two digits, so that a user can give it again, and the last bit of a power cannot matter.
double round_distance(double distance) { return std::stod(fmt::format("{:.2g}", distance)); }

/// The count falls about as a power of the distance: the first, on a smooth surface.
double next_distance(const std::optional<Trial>& over, const std::optional<Trial>& under,
                     double aim) {
  if (!over || !under) {
    const Trial last = over.value_or(under.value_or(Trial{}));
    return last.distance *
           std::clamp(std::pow(last.faces / aim, 1.5), 1 / longest_stride, longest_stride);
  }
  const double share = std::log(over->faces / aim) / std::log(over->faces / under->faces);
  return over->distance * std::pow(under->distance / over->distance, std::clamp(share, 0.1, 0.9));
}

}  // namespace

Simplified simplify_to_faces(Engine& engine, const StoredMesh& mesh, std::uint64_t most_faces,
                             double widest_voxel,
                             const std::function<std::uint64_t(const StoredMesh&)>& count) {
  Simplified best{mesh};
  if (count(mesh) <= most_faces) return best;
  const auto most = double(most_faces);
  std::optional<Trial> over, under;
  double distance = round_distance(first_distance * mesh.voxel());
  for (int refinements = 0; refinements <= most_refinements; refinements += int(bool(under))) {
    const StoredMesh tried = simplify_mesh(engine, mesh, distance, widest_voxel);
    const Trial trial{distance, double(count(tried))};
    (trial.faces > most ? over : under) = trial;
    if (trial.faces <= most) best = {tried, distance};
    if (trial.faces <= most && trial.faces >= ample_share * most) break;
    if (!under && distance >= farthest_distance * mesh.voxel()) {
      throw UsageError(fmt::format("this mesh cannot have fewer than {} faces, since it keeps its "
                                   "pieces, holes and handles",
                                   trial.faces),
                       "give a larger --faces, or a larger --voxel");
    }
    const double next = next_distance(over, under, aimed_share * most);
    // Near the fewest faces that it can have, the count hardly falls any more.
    distance = round_distance(under ? next : std::max(next, 1.5 * distance));
    if (under && (distance == under->distance || (over && distance == over->distance))) break;
  }
  return best;
}

}  // namespace ashlar
