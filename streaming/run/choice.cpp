#include "streaming/run/choice.hpp"

#include <fmt/core.h>

#include "streaming/ingest/pyramid.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/graded/declaration.hpp"
#include "streaming/run/methods.hpp"
#include "streaming/run/validate.hpp"
#include "streaming/solid/solution.hpp"

namespace ashlar {
namespace {

/// Of its convex outline: a noisy plane covers more, and so does mere noise.
constexpr double most_object_coverage = 0.7;
/// Noise of this many spacings, and this share of the scan's width, is as deep as thin parts.
constexpr double drowning_spacings = 2, drowning_share = 0.01;
/// A georeferenced object is scanned all round: this share of the samples bound it, and its holes
/// have at most this area beside theirs.
constexpr double surveyed_object_enclosing = 0.97, surveyed_object_holes = 0.15;

/// See `Survey::parallel_share`. The floor and the ceiling of any room have more.
constexpr double least_room_parallels = 0.22;

/// In voxels across the scan: fewer show no shape.
constexpr int least_voxels = 4;
/// In voxels to a spacing: beyond it nearly every voxel of the surface is empty.
constexpr int most_voxels_per_spacing = 32;

/// What the coarsest level of `crust` makes of the scan.
struct Glance {
  solid::Seeding seeding;
  bool drowned = false;  ///< An object whose walls merge in the noise.
};

Glance glance_at(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const int root = solid::root_level(survey, input.lattice.voxel);
  const Pyramid pyramid = build_pyramid(engine, input, root + 2);
  const solid::Solution start = solid::begin(engine, input, pyramid);
  const solid::Seeding& seeding = start.seeding;

  return {seeding, !seeding.closed && survey.coverage < most_object_coverage &&
                       survey.noise > std::max(drowning_spacings * survey.spacing,
                                               drowning_share * survey.width())};
}

/// What a scan is taken for, and why.
struct Verdict {
  enum Kind { object, cloud, site } kind;
  std::string why;
};

Verdict judge_by_seeds(Engine& engine, const MethodInput& input) {
  const Glance glance = glance_at(engine, input);
  const solid::Seeding& seeding = glance.seeding;
  const double enclosing = seeding.found.enclosing;
  const double unscanned = seeding.found.unscanned;
  if (glance.drowned) return {Verdict::cloud, "the points form a solid cloud"};
  if (!seeding.closed)
    return {Verdict::site, "the points do not enclose a solid, so the mesh ends where they do"};
  if (input.survey.has_sights && seeding.trust < 0)
    return {Verdict::site, "the scanner stood inside what it scanned, as in a room"};
  if (seeding.found.passage && !input.survey.has_sights)
    return {Verdict::site, "the points line a passage that is open at its ends, as in a tunnel"};
  if (!input.points.crs.empty() &&
      (enclosing < surveyed_object_enclosing || unscanned > surveyed_object_holes))
    return {Verdict::site,
            "a georeferenced scan that is not clearly an object is taken for a survey"};
  return {Verdict::object,
          fmt::format(
              "{:.0f}% of the scan bounds a solid, and {:.0f}% of that solid's surface is holes",
              100 * enclosing, 100 * unscanned / (1 + unscanned))};
}

/// A room without stations encloses a solid too, as far as the seeds can tell.
bool may_be_room(const MethodInput& input) {
  return !input.survey.has_sights && input.survey.parallel_share > least_room_parallels &&
         input.options.scanned_from == "auto" && !input.options.uniform;
}

/// Chooses among the forms of `crust`, and `sheet` for what has no inside. \return why
std::string choose_crust(Engine& engine, const MethodInput& input, Plan& plan) {
  const ReconstructOptions& options = input.options;
  const Survey& survey = input.survey;
  const bool named = options.method != "auto";
  const bool open = options.surface == "open" || options.holes.size || !options.holes.kept.empty();
  const bool closed = options.surface == "closed" || (named && !open);
  Verdict verdict{Verdict::site, "an open surface was asked for"};
  MethodInput site = input;
  const bool open_voxel = !options.voxel && !options.depth;
  if (open_voxel && !options.uniform) site.lattice.voxel = graded::finest_voxel(survey);
  if (options.scanned_from == "inside" && !survey.has_sights) {
    verdict.why = "it was scanned from inside";
  } else if (!open && is_uneven(survey) && !(named && options.uniform)) {
    verdict.why = fmt::format("the spacing varies {:.0f}-fold, as on a site",
                              survey.sparsest_spacing / survey.dense_spacing);
  } else if (!open) {
    verdict = judge_by_seeds(engine, input);
    // Named alone, the method wraps an evenly sampled scan whatever it is.
    if (verdict.kind == Verdict::site && named && options.surface == "auto") return "";
    if (verdict.kind == Verdict::object && !closed && may_be_room(input)) {
      if (graded::appraise(engine, site).room) {
        verdict = {Verdict::site, "things stand inside what the points enclose, as in a room"};
      } else {
        plan.reasons.emplace_back(
            "nothing stands inside what the points enclose, so it is taken for a solid; if it is a "
            "room, give --scanned-from inside");
      }
    }
  }
  if (verdict.kind == Verdict::cloud) {
    plan.method.run = run_envelope;
    plan.method.form = "envelope";
    const double least = round_voxel(survey.noise / 3);
    plan.lattice.voxel = open_voxel ? least : std::max(least, plan.lattice.voxel);
    plan.reasons.emplace_back(
        "the mesh is where the points begin to thin: the object's parts are no thicker than the "
        "noise; --method sheet overrides");
  }
  if (verdict.kind != Verdict::site) return verdict.why;

  const graded::Appraisal appraisal = graded::appraise(engine, site);
  if (!named && !closed && !is_uneven(survey) && appraisal.no_inside) {
    plan.method = find_method("sheet");
    return "the surface has no inside: it has one side, or sheets that cross";
  }
  if (!named && !closed && appraisal.too_few_points) {
    plan.method = find_method("sheet");
    return "the points are too few for crust to find planes in";
  }
  plan.reasons.push_back(fmt::format("{} surface, whose outside is {}; --surface overrides",
                                     closed ? "a closed" : "an open", appraisal.outside));
  plan.method = graded::method(closed);
  plan.graded = !options.uniform;
  plan.lattice = site.lattice;
  return verdict.why;
}

}  // namespace

double voxel_for(const Survey& survey, const ReconstructOptions& options) {
  const double natural = natural_voxel(survey);
  const double voxel =
      options.depth ? voxel_at_depth(survey, *options.depth) : options.voxel.value_or(natural);
  const std::string remedy = fmt::format(
      "leave out --voxel and --depth, or give a voxel near {:g}, in the data's unit", natural);
  if (voxel < survey.spacing / most_voxels_per_spacing) {
    throw UsageError(
        fmt::format("a voxel of {:g} is over {} times finer than the points' spacing of {:.3g}",
                    voxel, most_voxels_per_spacing, survey.spacing),
        remedy);
  }
  if (voxel > survey.width() / least_voxels) {
    throw UsageError(fmt::format("a voxel of {:g} is too coarse for a scan {:.3g} across", voxel,
                                 survey.width()),
                     remedy);
  }
  const double farthest = max_component(max(-survey.extent.low, survey.extent.high));
  if (!(farthest / voxel < lattice_reach / 2)) {
    throw InputError(
        fmt::format("coordinates of {:g} are too far from the origin for a voxel of {:g}", farthest,
                    voxel),
        "move the scan nearer to the origin, or use a larger voxel");
  }
  return voxel;
}

Plan make_plan(Engine& engine, const MethodInput& input) {
  const ReconstructOptions& options = input.options;
  const Survey& survey = input.survey;
  const std::string implied = implied_method(options);
  Plan plan{find_method(implied.empty() ? "crust" : implied)};
  plan.lattice = input.lattice;
  const bool chosen = plan.method.name == "crust" && options.constraints.empty();
  const std::string why = chosen ? choose_crust(engine, input, plan) : "its options were given";
  if (options.method == "auto")
    plan.reasons.insert(plan.reasons.begin(),
                        fmt::format("method {}: {}; --method overrides", plan.method.name, why));

  const double voxel = plan.lattice.voxel;
  if (!options.voxel && !options.depth) {
    plan.reasons.push_back(
        fmt::format("voxel {:g}{}, {:.0f} across: {}; --voxel or --depth overrides", voxel,
                    plan.graded ? " at the finest" : "", survey.width() / voxel,
                    2 * survey.noise > 1.5 * survey.spacing
                        ? fmt::format("the noise is {:.3g}", survey.noise)
                        : fmt::format("the points lie {:.3g} apart",
                                      plan.graded ? survey.dense_spacing : survey.spacing)));
  }
  if (!plan.method.closed && !options.holes.size) {
    plan.reasons.push_back(fmt::format(
        "holes {} are filled: chance leaves such gaps between the points; --hole-size overrides",
        plan.method.name == "sheet"
            ? fmt::format("up to {:.3g} wide", natural_hole_size(survey, voxel))
            : "of some local spacings"));
  }
  return plan;
}

}  // namespace ashlar
