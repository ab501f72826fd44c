#include "streaming/align/alignment.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>

#include "src/align/adjustment.hpp"
#include "src/geometry/portable_math.hpp"
#include "streaming/align/moving.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {
namespace {

using align::Body;
using align::Patch;

/// So many patches fix a view's pose far better than its noise. Denser scans get larger ones.
constexpr std::uint64_t ample_view_patches = 10'000;
constexpr std::uint64_t least_ample_points = 64, most_ample_points = 2048;
/// In spacings: about a leaf's width, so that each leaf is compared with few others.
constexpr double most_reach_spacings = 128;
/// The scale of the weights shrinks by this factor from round to round, down to the points' noise
/// or to so many times the median gap. Then some more rounds follow.
constexpr double scale_factor = 0.6, scale_per_gap = 3;
constexpr int settling_rounds = 3, most_rounds = 24;
/// In scales. A match beyond it would have a hundredth of the weight.
constexpr double reach_per_scale = 3;
/// A task writes its links once they are so many.
constexpr std::size_t most_held_links = 4096;

struct PatchTotals {
  std::uint64_t patches = 0;
  ASHLAR_FIELDS(patches)
};
/// A record for each leaf, whose tag is the number of bodies that its points need.
using PatchLayer = Layer<Patch, PatchTotals>;

struct LinkRecord {
  Array<align::Link> links = {};
  Array<align::GapCounts> gaps = {};
  ASHLAR_FIELDS(links, gaps)
};
using LinkLayer = Layer<LinkRecord>;

struct RoundTotals {
  double gap = 0;     ///< The median, before this round's step.
  double motion = 0;  ///< No patch has moved farther, as a rule.
  ASHLAR_FIELDS(gap, motion)
};
using BodyLayer = Layer<Body, RoundTotals>;

void fit_leaf(const PointLeaf& leaf, const Entry& entry, const Viewpoints& viewpoints,
              std::size_t ample_points, Output<PatchLayer>& output) {
  const std::vector<Viewpoints::Origin> origins = viewpoints.origins(leaf);
  const Vec3d corner = entry.info.bounds.low;
  const auto sights = leaf.sights();
  const auto normals = leaf.normals();
  std::vector<align::Sample> samples(weight_of(entry));
  for (std::size_t i = 0; i < samples.size(); ++i)
    samples[i] = {(leaf.position(i) - corner).as<float>(), sights[i].as<float>() / 32767.0F,
                  normals[i].as<float>() / 32767.0F, origins[i].view, origins[i].share};
  const std::vector<Patch> patches = align::fit_patches(samples, corner, ample_points);
  RecordInfo info{entry.info.key, patches.size(), 0, {}};
  for (const Viewpoints::Origin& origin : origins)
    info.tag = std::max<std::uint64_t>(info.tag, origin.view + (origin.share > 0 ? 2 : 1));
  for (const Patch& patch : patches)
    info.bounds.add(Bounds{patch.centre, patch.centre}.grown(patch.radius));
  output.add(info, patches);
  output.totals.patches += patches.size();
}

PatchLayer find_patches(Engine& engine, const StoredPoints& points, const Viewpoints& viewpoints) {
  const std::size_t ample_points =
      viewpoints.has_trajectory()
          ? least_ample_points
          : std::clamp(points.count / viewpoints.fixed().size() / ample_view_patches,
                       least_ample_points, most_ample_points);
  return engine.run({"align-patches", {}, layers_of(points)}, [&] {
    return tasks_by_leaf<PatchLayer>(points, [&](const Entry& entry, Output<PatchLayer>& output) {
      fit_leaf(points.leaves.read(entry), entry, viewpoints, ample_points, output);
    });
  });
}

std::size_t count_bodies(const PatchLayer& patches, std::size_t fixed) {
  for (const Entry entry : patches.entries()) fixed = std::max<std::size_t>(fixed, entry.info.tag);
  return fixed;
}

BodyLayer take_census(Engine& engine, const PatchLayer& patches, std::size_t fixed,
                      std::span<const std::optional<Pose>> kept) {
  Fingerprint pinned;
  for (const std::optional<Pose>& one : kept) pinned.add(one.has_value());
  return engine.run_once<BodyLayer>(
      {"align-bodies", pinned, {patches}},
      [&] { return mebibyte + 3 * sizeof(Body) * count_bodies(patches, fixed); },
      [&](auto& output) {
        align::Census census(fixed);
        for (const Entry entry : patches.entries()) {
          output.stop_point();
          census.add(patches.read(entry).items);
        }
        std::vector<Body> bodies = std::move(census).bodies(count_bodies(patches, fixed));
        for (std::size_t i = 0; i < kept.size(); ++i) bodies[i].pinned = int(kept[i].has_value());
        output.add({}, bodies);
      });
}

/// What the tasks of a round share.
struct Scene {
  Mapped<Items<Body>> bodies;
  std::vector<Pose> corrections;
  BoundsTree leaves;
};

std::shared_ptr<const Scene> load_scene(const Engine& engine, const PatchLayer& patches,
                                        const BodyLayer& bodies) {
  engine.charge(2 * bodies.largest_record() +
                patches.entries().size() * (sizeof(Bounds) + BoundsTree::bytes_per_box));
  std::vector<Bounds> boxes;
  boxes.reserve(patches.entries().size());
  for (const Entry entry : patches.entries())
    boxes.push_back(entry.info.count > 0 ? entry.info.bounds : Bounds{{}, {}});
  const auto scene = std::make_shared<Scene>(Scene{bodies.read(), {}, BoundsTree(boxes)});
  for (const Body& body : scene->bodies.items) scene->corrections.push_back(body.correction());
  return scene;
}

LinkLayer match_patches(Engine& engine, const PatchLayer& patches, const BodyLayer& bodies,
                        align::MatchOptions options, double margin) {
  return engine.run(
      {"align-match", Fingerprint::of(options.reach, options.scale), {patches, bodies}}, [&] {
        const std::shared_ptr<const Scene> scene = load_scene(engine, patches, bodies);
        const Entries all = patches.entries();
        const std::size_t tasks = std::clamp<std::size_t>(
            patches.totals().patches / 20'000, std::min<std::size_t>(4, all.size()), all.size());
        const auto job = [&, scene, all, tasks](std::size_t task, Output<LinkLayer>& output) {
          align::Equations equations(scene->bodies.items, options);
          int part = 0;
          const auto write = [&] {
            output.add({{{std::int64_t(task), 0, 0}, 0, part++}, 0, 0, {}}, equations.take_links(),
                       std::array{equations.take_gaps()});
          };
          for (const Entry own :
               all.slice(task * all.size() / tasks, (task + 1) * all.size() / tasks)) {
            if (own.info.count == 0) continue;
            output.stop_point();
            align::Matcher matcher(patches.read(own).items, scene->corrections, options.reach);
            const Bounds near = own.info.bounds.grown(options.reach + margin);
            scene->leaves.for_each_where([&](const Bounds& box) { return box.overlaps(near); },
                                         [&](std::size_t other) {
                                           if (all[other].info.count > 0)
                                             matcher.offer(patches.read(all[other]).items);
                                         });
            matcher.add_to(equations);
            if (equations.links() > most_held_links) write();
          }
          write();
        };
        // Each match of a leaf may bring a link of its own.
        const std::size_t bytes =
            mebibyte + most_held_links * align::Equations::bytes_per_link +
            patches.largest_record() / sizeof(Patch) *
                (align::Matcher::bytes_per_patch +
                 align::Matcher::most_partners * align::Equations::bytes_per_link);
        return tasks_over<LinkLayer>(
            tasks, 1, [=](std::size_t) { return bytes; }, job);
      });
}

BodyLayer adjust_bodies(Engine& engine, const BodyLayer& bodies, const LinkLayer& links,
                        double reach) {
  const auto memory = [&] {
    return mebibyte + links.largest_record() +
           bodies.largest_record() / sizeof(Body) * align::bytes_per_adjusted_body;
  };
  return engine.run_once<BodyLayer>(
      {"align-solve", {}, {bodies, links}}, memory, [&](auto& output) {
        const auto before = bodies.read();
        std::vector<Body> moved(before.items.begin(), before.items.end());
        align::adjust(moved, [&](const auto& visit) {
          output.stop_point();
          for (const Entry entry : links.entries()) visit(links.read(entry).links);
        });
        output.add({}, moved);
        align::GapCounts gaps;
        for (const Entry entry : links.entries()) gaps.add(links.read(entry).gaps.front());
        output.totals.gap = gaps.median() * reach;
        for (const Body& body : moved)
          output.totals.motion = std::max(output.totals.motion,
                                          norm(body.shift()) + 2 * body.radius * norm(body.turn()));
      });
}

AlignedView describe_view(const Body& body, const Pose& correction, Vec3d station) {
  const auto& [x, y, z] = correction.rotation_rows;
  const Vec3d axis = Vec3d{z.y - y.z, x.z - z.x, y.x - x.y} / 2;
  const Vec3d shift = correction.place(body.centre) - body.centre;
  const double turning =
      dot(axis, axis) * body.covariance.trace() - dot(axis, body.covariance * axis);
  return {{},
          correction,
          std::sqrt(dot(shift, shift) + std::max(turning, 0.0)),
          correction.place(station) - station,
          portable_atan2(norm(axis), (x.x + y.y + z.z - 1) / 2) * 180 / std::numbers::pi};
}

std::vector<Vec3d> stations_of(const Viewpoints& viewpoints, std::span<const Body> bodies) {
  std::vector<Vec3d> stations;
  stations.reserve(bodies.size());
  for (const Body& body : bodies) stations.push_back(body.centre);
  for (std::size_t i = 0; i < viewpoints.fixed().size(); ++i) {
    if (const Viewpoints::Fixed& view = viewpoints.fixed()[i]; view.map && view.has_station())
      stations[i] = view.map->pose.translation;
  }
  return stations;
}

std::vector<AlignedView> describe_views(const ScanSet& scans, const Viewpoints& viewpoints,
                                        std::span<const Body> bodies,
                                        std::span<const Pose> corrections) {
  const std::vector<Vec3d> stations = stations_of(viewpoints, bodies);
  std::vector<AlignedView> views;
  for (std::uint32_t i = 0; i < bodies.size(); ++i) {
    const Viewpoints::Fixed* fixed =
        i < viewpoints.fixed().size() ? &viewpoints.fixed()[i] : nullptr;
    if (bodies[i].points == 0 && (fixed == nullptr || viewpoints.has_trajectory())) continue;
    AlignedView& view = views.emplace_back(describe_view(bodies[i], corrections[i], stations[i]));
    view.name = viewpoints.name(i, scans);
    if (fixed != nullptr)
      view.pose = view.pose.after(scans[fixed->scan].source.pose.value_or(Pose{}));
  }
  return views;
}

}  // namespace

AlignedPoints align_points(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                           const Survey& survey, std::span<const std::optional<Pose>> kept) {
  const Viewpoints viewpoints(scans, points);
  const auto pinned =
      std::size_t(std::ranges::count_if(kept, [](const auto& one) { return one.has_value(); }));
  std::vector<Pose> corrections;
  for (const std::optional<Pose>& one : kept) corrections.push_back(one.value_or(Pose{}));
  const StoredPoints start =
      pinned > 0 ? move_points(engine, points, viewpoints, corrections) : points;
  if (pinned > 0) start.leaves.keep(false);
  const PatchLayer patches = find_patches(engine, start, viewpoints);
  BodyLayer bodies = take_census(engine, patches, viewpoints.fixed().size(), kept);
  // Halfway between the spacing and the whole, by the logarithm: some decimetres in a building, and
  // some millimetres on a statuette.
  const double reach =
      std::min(std::sqrt(survey.spacing * survey.width()), most_reach_spacings * survey.spacing);
  const auto step = [&](align::MatchOptions options) {
    const double margin = std::min(2 * bodies.totals().motion, reach);
    return adjust_bodies(engine, bodies, match_patches(engine, patches, bodies, options, margin),
                         options.reach);
  };
  Alignment alignment;
  double scale = reach / 2;
  const int rounds = pinned > 0 && pinned == kept.size() ? 1 : most_rounds;
  for (int round = 0, settled = 0; round < rounds && settled < settling_rounds; ++round) {
    bodies = step({std::min(reach, reach_per_scale * scale), scale});
    const double gap = bodies.totals().gap;
    if (round == 0) alignment.before = gap;
    const double least = std::max({survey.noise, scale_per_gap * gap, survey.spacing / 100});
    settled += int(least > scale_factor * scale);
    scale = std::clamp(least, scale_factor * scale, std::max(scale, least / 2));
  }
  alignment.after = step({reach, scale}).totals().gap;
  bodies.keep();
  const auto found = bodies.read();
  engine.charge(found.items.size() * (3 * sizeof(Pose) + 2 * sizeof(AlignedView)));
  if (pinned == 0)
    corrections = align::without_mean_motion(found.items, stations_of(viewpoints, found.items));
  for (std::size_t i = 0; pinned > 0 && i < kept.size(); ++i)
    corrections[i] = kept[i].value_or(found.items[i].correction());
  alignment.views = describe_views(scans, viewpoints, found.items, corrections);
  return {move_points(engine, points, viewpoints, corrections), alignment, corrections};
}

}  // namespace ashlar
