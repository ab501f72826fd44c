#include "src/align/recolouring.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>

#include "src/align/halving.hpp"
#include "src/geometry/portable_math.hpp"

namespace ashlar::align {
namespace {

/// Colours are compared among so many neighbouring points at most: a *spot*.
constexpr std::size_t spot_points = 32;

// In levels of 255.
/// Darker channels are mostly noise, and brighter ones may be clipped.
constexpr int darkest_compared = 12, brightest_compared = 250;
/// A colour is false if it is so far from those of all its nearest neighbours, which agree so well.
constexpr int false_colour_step = 80, agreeing_colour_step = 30;
constexpr std::size_t judging_neighbours = 6;
/// Where a photograph ends, its pixels fade into the black that means no colour. Such a fringe lies
/// within so many spacings of an uncoloured point, and of one that is over twice as bright and this
/// much more. It is looked for in wider spots.
constexpr float fringe_spacings = 2.5F;
constexpr int fringe_step = 30;
constexpr std::size_t fringe_points = 256;

/// In spreads of a spot: the means of two views that lie farther apart are of different places.
constexpr float most_compared_offset = 1;
/// In spacings of a view: it saw a place if one of its points is so near.
constexpr float seen_spacings = 2;
/// A cosine. Below it, the normal of a spot is too uncertain to rank the views.
constexpr float least_ranked_incidence = 0.1F;

using Spot = std::span<ColourSample>;

/// The samples of each spot are in the order of their views.
template <class Visit>
void for_each_spot(Spot samples, std::size_t most, const Visit& visit) {
  if (samples.size() > most) {
    const std::size_t first = halve(samples);
    for_each_spot(samples.first(first), most, visit);
    for_each_spot(samples.subspan(first), most, visit);
  } else if (!samples.empty()) {
    std::ranges::sort(samples, {},
                      [](const ColourSample& one) { return std::pair(one.view, one.number); });
    visit(samples);
  }
}

/// The samples of each view in a spot.
class SpotViews {
 public:
  explicit SpotViews(Spot spot) {
    for (std::size_t first = 0, i = 1; i <= spot.size(); ++i) {
      if (i < spot.size() && spot[i].view == spot[first].view) continue;
      views_[count_++] = spot.subspan(first, i - first);
      first = i;
    }
  }
  [[nodiscard]] std::span<const Spot> all() const { return std::span(views_).first(count_); }

 private:
  std::array<Spot, spot_points> views_;
  std::size_t count_ = 0;
};

Vec3i channels_of(Colour c) { return {c[0], c[1], c[2]}; }
int brightness(Colour c) { return max_component(channels_of(c)); }
int colour_step(Colour a, Colour b) {
  const Vec3i step = channels_of(a) - channels_of(b);
  return max_component(max(step, -step));
}
Colour rounded_colour(Vec3f channels) {
  const auto level = [](float x) { return std::uint8_t(std::min(x + 0.5F, 255.0F)); };
  return {level(channels.x), level(channels.y), level(channels.z), 255};
}
float squared_distance(const ColourSample& a, const ColourSample& b) {
  return dot(a.position - b.position, a.position - b.position);
}

/// Points that are spread evenly over a rectangle have this area.
float area_of(const Axes<float>& axes) { return 12 * axes.spread.y * axes.spread.z; }

void drop_fringes(Spot spot) {
  if (std::ranges::all_of(spot, is_colour, &ColourSample::colour)) return;
  const float area = area_of(axes_of_samples(spot));
  for (auto first = spot.begin(); first != spot.end();) {
    const Spot view(first, std::ranges::upper_bound(spot, first->view, {}, &ColourSample::view));
    first = view.end();
    const float reach = fringe_spacings * fringe_spacings * area / float(view.size());
    std::bitset<fringe_points> fringe;
    for (std::size_t i = 0; i < view.size(); ++i) {
      const int bright = 2 * brightness(view[i].colour) + fringe_step;
      if (!is_colour(view[i].colour) || bright > UINT8_MAX) continue;
      bool by_uncoloured = false, by_bright = false;
      for (const ColourSample& other : view) {
        if (squared_distance(view[i], other) > reach) continue;
        by_uncoloured = by_uncoloured || !is_colour(other.colour);
        by_bright = by_bright || (is_colour(other.colour) && brightness(other.colour) > bright);
      }
      fringe[i] = by_uncoloured && by_bright;
    }
    for (std::size_t i = 0; i < view.size(); ++i) {
      if (fringe[i]) view[i].colour = {};
    }
  }
}

void replace_false_colours(Spot spot) {
  Vec3i low = Vec3i::all(255), high;
  for (const ColourSample& one : spot) {
    if (!is_colour(one.colour)) continue;
    low = min(low, channels_of(one.colour));
    high = max(high, channels_of(one.colour));
  }
  if (max_component(high - low) <= false_colour_step) return;
  for (ColourSample& one : spot) {
    if (!is_colour(one.colour)) continue;
    // It must be alone in the whole spot, or it may be part of a fine line.
    std::size_t others = 0;
    const auto is_alike = [&](const ColourSample& other) {
      if (&other == &one || !is_colour(other.colour)) return false;
      ++others;
      return colour_step(one.colour, other.colour) <= false_colour_step;
    };
    if (std::ranges::any_of(spot, is_alike) || others < judging_neighbours) continue;
    const ColourSample* nearest = nullptr;
    for (const ColourSample& other : spot) {
      if (&other != &one && is_colour(other.colour) &&
          (nearest == nullptr || squared_distance(one, other) < squared_distance(one, *nearest)))
        nearest = &other;
    }
    const auto agrees = [&](const ColourSample& other) {
      return is_colour(other.colour) &&
             colour_step(nearest->colour, other.colour) <= agreeing_colour_step;
    };
    if (std::size_t(std::ranges::count_if(spot, agrees)) >= judging_neighbours)
      one.colour = nearest->colour;
  }
}

/// How finely a view has sampled a spot: by its range and incidence, or else by its points.
float fineness(Spot view, Vec3f normal, bool by_range) {
  const ColourSample& one = view.front();
  if (!by_range) return float(view.size());
  return std::max(std::abs(dot(one.sight, normal)), least_ranked_incidence) /
         (one.range * one.range);
}

void blend_views(Spot spot, std::span<const Spot> views, std::span<Colour> colours) {
  const Axes<float> axes = axes_of_samples(spot);
  const bool by_range =
      std::ranges::all_of(views, [](Spot view) { return view.front().range > 0; });
  std::array<float, spot_points> weights{};
  for (std::size_t k = 0; k < views.size(); ++k)
    weights[k] = fineness(views[k], axes.normal, by_range);
  const float finest = std::ranges::max(weights);
  // The cube lets the best view decide, and still leaves no seam where another takes over.
  for (float& weight : weights)
    weight = std::max(weight / finest * (weight / finest) * (weight / finest), 1e-9F);
  const float area = area_of(axes);
  for (const ColourSample& one : spot) {
    if (!is_colour(one.colour)) continue;
    const float side = dot(one.sight, axes.normal);
    Vec3f sum;
    float total = 0;
    for (std::size_t k = 0; k < views.size(); ++k) {
      const ColourSample* nearest = nullptr;
      float least = seen_spacings * seen_spacings * area / float(views[k].size());
      for (const ColourSample& other : views[k]) {
        const float distance = squared_distance(one, other);
        if (distance > least || !is_colour(other.colour) ||
            side * dot(other.sight, axes.normal) < 0)
          continue;
        least = distance;
        nearest = &other;
      }
      if (nearest == nullptr) continue;
      sum += channels_of(nearest->colour).as<float>() * weights[k];
      total += weights[k];
    }
    if (total > 0) colours[one.number] = rounded_colour(sum / total);
  }
}

/// The means over a view's samples of a spot, if all have colours that can be compared.
struct Look {
  std::uint32_t view = 0;
  Vec3f position, sight, channels;
};
bool take_look(Spot view, Look& look) {
  look = {view.front().view, {}, {}, {}};
  const float share = 1 / float(view.size());
  for (const ColourSample& one : view) {
    const Vec3i channels = channels_of(one.colour);
    if (!is_colour(one.colour) || -max_component(-channels) < darkest_compared ||
        max_component(channels) > brightest_compared)
      return false;
    look = {look.view, look.position + one.position * share, look.sight + one.sight,
            look.channels + channels.as<float>() * share};
  }
  return true;
}

void compare_spot(Spot spot, std::vector<Comparison>& found) {
  const SpotViews views(spot);
  if (views.all().size() < 2) return;
  const Axes<float> axes = axes_of_samples(spot);
  std::array<Look, spot_points> looks;
  std::size_t count = 0;
  for (const Spot view : views.all()) count += std::size_t(take_look(view, looks[count]));
  // In a ring, so that the comparisons are no more than the points.
  for (std::size_t k = 0; k < (count > 2 ? count : count / 2); ++k) {
    const Look& a = looks[k + 1 < count ? k : 0];
    const Look& b = looks[k + 1 < count ? k + 1 : k];
    if (norm(a.position - b.position) > most_compared_offset * axes.spread.y ||
        dot(a.sight, axes.normal) * dot(b.sight, axes.normal) < 0)
      continue;
    Comparison& one = found.emplace_back(Comparison{a.view, b.view, {}, 1});
    for (int i = 0; i < 3; ++i)
      one.log_ratio[i] = float(portable_log(a.channels[i] / b.channels[i]));
  }
}

}  // namespace

std::vector<Comparison> compare_views(std::span<ColourSample> samples) {
  std::vector<Comparison> found;
  for_each_spot(samples, spot_points, [&](Spot spot) { compare_spot(spot, found); });
  const auto pair_of = [](const Comparison& one) { return std::pair(one.first, one.second); };
  std::ranges::sort(found, {}, pair_of);
  std::vector<Comparison> medians;
  for (auto first = found.begin(); first != found.end();) {
    const auto last = std::ranges::upper_bound(first, found.end(), pair_of(*first), {}, pair_of);
    Comparison& median = medians.emplace_back(*first);
    median.places = last - first;
    for (int i = 0; i < 3; ++i) {
      const auto middle = first + (last - first) / 2;
      std::ranges::nth_element(first, middle, last, {},
                               [i](const Comparison& one) { return one.log_ratio[i]; });
      median.log_ratio[i] = middle->log_ratio[i];
    }
    first = last;
  }
  return medians;
}

std::vector<Colour> recolour(std::span<ColourSample> samples, std::span<const Vec3d> gains) {
  for (ColourSample& one : samples) {
    if (!is_colour(one.colour) || one.view >= gains.size()) continue;
    Vec3f channels = channels_of(one.colour).as<float>();
    for (int i = 0; i < 3; ++i) channels[i] *= float(gains[one.view][i]);
    if (const Colour scaled = rounded_colour(channels); is_colour(scaled)) one.colour = scaled;
  }
  std::vector<Colour> colours(samples.size());
  const auto settle = [&](Spot spot) {
    replace_false_colours(spot);
    for (const ColourSample& one : spot) colours[one.number] = one.colour;
    if (const SpotViews views(spot); views.all().size() > 1)
      blend_views(spot, views.all(), colours);
  };
  for_each_spot(samples, fringe_points, [&](Spot wide) {
    drop_fringes(wide);
    for_each_spot(wide, spot_points, settle);
  });
  return colours;
}

}  // namespace ashlar::align
