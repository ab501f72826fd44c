#include "streaming/run/choice.hpp"

#include <fmt/core.h>

#include "streaming/ingest/pyramid.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/sheet/stages.hpp"
#include "streaming/run/methods.hpp"
#include "streaming/run/validate.hpp"
#include "streaming/solid/solution.hpp"

namespace ashlar {
namespace {

const Method envelope{"crust", run_envelope, true};

/// Of its convex outline: a noisy plane covers more, and so does mere noise.
constexpr double most_object_coverage = 0.7;
/// Noise of this many spacings, and this share of the scan's width, is as deep as thin parts.
constexpr double drowning_spacings = 2, drowning_share = 0.01;
/// A georeferenced object is scanned all round: this share of the samples bound it, and its holes
/// have at most this area beside theirs.
constexpr double surveyed_object_enclosing = 0.97, surveyed_object_holes = 0.15;
/// Of the points. Where views disagree by over a voxel, under half lie flat with their neighbours.
constexpr double one_sheet_share = 0.55;
/// In voxels across the scan: fewer show no shape.
constexpr int least_sheet_voxels = 32, least_voxels = 4;
/// In voxels to a spacing: beyond it nearly every voxel of the surface is empty.
constexpr int most_voxels_per_spacing = 32;

/// What the coarsest level of `crust` makes of the scan.
struct Glance {
  Pyramid pyramid;
  solid::Seeding seeding;
  bool drowned = false;  ///< An object whose walls merge in the noise.
};

Glance glance_at(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const int root = solid::root_level(survey, input.lattice.voxel);
  const Pyramid pyramid =
      build_pyramid(engine, input.points.leaves, input.lattice, std::max(4, root + 2));
  const solid::Solution start = solid::begin(engine, input, pyramid);
  const solid::Seeding& seeding = start.seeding;

  return {pyramid, seeding,
          !seeding.closed && survey.coverage < most_object_coverage &&
              survey.noise >
                  std::max(drowning_spacings * survey.spacing, drowning_share * survey.width())};
}

std::pair<std::string_view, std::string> choose_method(const Glance& glance,
                                                       const MethodInput& input) {
  const solid::Seeding& seeding = glance.seeding;
  const double enclosing = seeding.found.enclosing;
  const double unscanned = seeding.found.unscanned;
  if (glance.drowned) return {"crust", "the points form a solid cloud"};
  if (!seeding.closed)
    return {"sheet", "the points do not enclose a solid, so the mesh ends where they do"};
  if (input.survey.has_sights && seeding.trust < 0)
    return {"sheet", "the scanner stood inside what it scanned, as in a room"};
  if (!input.points.crs.empty() &&
      (enclosing < surveyed_object_enclosing || unscanned > surveyed_object_holes))
    return {"sheet", "a georeferenced scan that is not clearly an object is taken for a survey"};
  return {"crust", fmt::format("{:.0f}% of the scan bounds a solid, and {:.0f}% of that solid's "
                               "surface is holes",
                               100 * enclosing, 100 * unscanned / (1 + unscanned))};
}

/// Each view is smooth where they disagree, so the noise that the survey finds is too low.
/// \return how many times the voxel must double before most points lie in one sheet
int levels_to_merge_views(Engine& engine, const Pyramid& pyramid, const Survey& survey) {
  for (int level = 0; level < 4; ++level) {
    const double voxel = pyramid.lattice().coarser(level).voxel;
    if (voxel > survey.width() / least_sheet_voxels) break;
    const sheet::SurfelLayer surfels = sheet::find_surfels(
        engine, pyramid.levels[level],
        sheet::SurfelOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel));
    // `sheet` asks for the same again.
    surfels.keep();
    if (surfels.totals().flat_share() > one_sheet_share) return level;
  }
  return 0;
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
  Plan plan{nullptr, input.lattice, {}};
  const Survey& survey = input.survey;
  const std::string implied = implied_method(options);
  std::optional<Glance> glance;
  if (implied.empty() || (implied == "crust" && options.constraints.empty()))
    glance = glance_at(engine, input);
  std::pair<std::string_view, std::string> choice{implied, "its options were given"};
  if (implied.empty()) choice = choose_method(glance.value(), input);
  plan.method = &find_method(choice.first);
  if (options.method == "auto")
    plan.reasons.push_back(
        fmt::format("method {}: {}; --method overrides", choice.first, choice.second));

  const bool open_voxel = !options.voxel && !options.depth;
  std::string why = 2 * survey.noise > 1.5 * survey.spacing
                        ? fmt::format("the noise is {:.3g}", survey.noise)
                        : fmt::format("the points lie {:.3g} apart", survey.spacing);
  if (glance && glance->drowned) {
    plan.method = &envelope;
    const double least = round_voxel(survey.noise / 3);
    plan.lattice.voxel = open_voxel ? least : std::max(least, plan.lattice.voxel);
    plan.reasons.emplace_back(
        "the mesh is where the points begin to thin: the object's parts are no thicker than the "
        "noise; --method sheet overrides");
  } else if (glance && open_voxel && choice.first == "sheet" && survey.has_sights) {
    const int levels = levels_to_merge_views(engine, glance->pyramid, survey);
    plan.lattice = plan.lattice.coarser(levels);
    if (levels > 0) why = "at finer ones the views disagree";
  }
  if (open_voxel)
    plan.reasons.push_back(
        fmt::format("voxel {:g}, {:.0f} across: {}; --voxel or --depth overrides",
                    plan.lattice.voxel, survey.width() / plan.lattice.voxel, why));
  if (choice.first == "sheet" && !options.holes.size)
    plan.reasons.push_back(
        fmt::format("holes up to {:.3g} wide are filled: chance leaves such gaps between the "
                    "points; --hole-size overrides",
                    natural_hole_size(input.survey, plan.lattice.voxel)));
  return plan;
}

}  // namespace ashlar
