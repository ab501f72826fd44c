#include "src/align/planar_patches.hpp"

#include <cmath>
#include <numbers>
#include <optional>

#include "src/align/halving.hpp"

namespace ashlar::align {
namespace {

/// Fewer points lie in a plane by chance.
constexpr std::size_t least_patch_points = 12;
/// Of the spreads along a patch's axes: it is a plane, and no single scan line.
constexpr float most_patch_thickness = 0.15F, least_patch_breadth = 0.2F;
/// A scan line and its noise span a plane that holds the lines of sight. The cosine of 87 degrees.
constexpr float least_patch_incidence = 0.05F;

std::optional<Patch> fit_patch(std::span<Sample> samples, Vec3d origin) {
  const auto [centre, spread, normal] = axes_of_samples(samples);
  if (!(spread.x < most_patch_thickness * spread.y && spread.y > least_patch_breadth * spread.z))
    return std::nullopt;
  Vec3f sights, normals;
  float shares = 0;
  for (const Sample& sample : samples) {
    sights += sample.sight;
    normals += sample.normal;
    shares += sample.share;
  }
  const float facing = dot(normal, normalized(sights != Vec3f{} ? sights : normals));
  if (sights != Vec3f{} && std::abs(facing) < least_patch_incidence) return std::nullopt;
  // Points that are spread evenly over a length reach the root of 3 times their spread.
  return Patch{origin + centre.as<double>(),
               facing < 0 ? -normal : normal,
               std::numbers::sqrt3_v<float> * std::sqrt(spread.y * spread.z),
               spread.x * spread.x,
               samples.front().view,
               shares / float(samples.size()),
               std::uint16_t(samples.size()),
               std::uint16_t(facing != 0)};
}

/// \return how many of the samples the new patches hold
std::size_t add_patches(std::span<Sample> samples, Vec3d origin, std::size_t ample_points,
                        std::vector<Patch>& patches) {
  if (samples.size() < least_patch_points) return 0;
  const std::size_t before = patches.size();
  const auto take_whole = [&] {
    const std::optional<Patch> whole = fit_patch(samples, origin);
    if (!whole) return false;
    patches.resize(before);
    patches.push_back(*whole);
    return true;
  };
  const bool small = samples.size() <= ample_points;
  if (small && take_whole()) return samples.size();
  const std::size_t first = halve(samples);
  std::size_t held = add_patches(samples.first(first), origin, ample_points, patches);
  held += add_patches(samples.subspan(first), origin, ample_points, patches);
  // Noisy points, and lines far apart, show their plane only over a wider area.
  return !small && 2 * held < samples.size() && take_whole() ? samples.size() : held;
}

}  // namespace

std::vector<Patch> fit_patches(std::span<Sample> samples, Vec3d origin, std::size_t ample_points) {
  std::ranges::stable_sort(samples, {}, &Sample::view);
  std::vector<Patch> patches;
  for (auto first = samples.begin(); first != samples.end();) {
    const auto last =
        std::ranges::upper_bound(first, samples.end(), first->view, {}, &Sample::view);
    add_patches({first, last}, origin, ample_points, patches);
    first = last;
  }
  return patches;
}

}  // namespace ashlar::align
