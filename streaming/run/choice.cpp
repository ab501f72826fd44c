#include "streaming/run/choice.hpp"

#include <fmt/core.h>

#include "streaming/ingest/survey.hpp"
#include "streaming/methods/crust/envelope.hpp"
#include "streaming/methods/sheet/declaration.hpp"
#include "streaming/model/pyramid.hpp"
#include "streaming/options/validate.hpp"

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

/// What the user has settled.
struct Wishes {
  explicit Wishes(const ReconstructOptions& options)
      : named(options.method != "auto"),
        open(options.surface == "open" || options.holes.size || !options.holes.kept.empty()),
        closed(options.surface == "closed" || (named && !open)),
        voxel(options.voxel || options.depth) {
    const std::string implied = implied_method(options);
    method = implied.empty() ? "crust" : implied;
    form = method != "crust" || !options.constraints.empty();
  }

  bool named, open, closed, voxel;
  std::string method;
  bool form = false;  ///< The method has only one, or only one takes these options.
};

/// What a scan is taken for, and why.
struct Verdict {
  enum Kind { object, cloud, site } kind;
  std::string why;
};

/// Where what the scan encloses does not matter.
std::optional<Verdict> judge_by_survey(const Findings& findings) {
  const Wishes wishes(findings.options);
  const Survey& survey = findings.survey;
  if (wishes.form) return Verdict{Verdict::object, "its options were given"};
  if (findings.options.scanned_from == "inside" && !survey.has_sights)
    return Verdict{Verdict::site, "the scan was taken from inside"};
  if (wishes.open) return Verdict{Verdict::site, "an open surface was asked for"};
  if (!is_uneven(survey) || (wishes.named && findings.options.uniform)) return std::nullopt;
  return Verdict{
      Verdict::site,
      fmt::format(
          "the points lie {:.0f} times as far apart in some places as in others, as on a site",
          survey.sparsest_spacing / survey.dense_spacing)};
}

Verdict judge_by_enclosing(const Findings& findings) {
  const auto& [found, closed, seen_from_within] = findings.enclosing.value();
  const Survey& survey = findings.survey;
  if (!closed && survey.coverage < most_object_coverage &&
      survey.noise > std::max(drowning_spacings * survey.spacing, drowning_share * survey.width()))
    return {Verdict::cloud, "the points form a solid cloud"};
  if (!closed)
    return {Verdict::site, "the points do not enclose a solid, so the mesh ends where they do"};
  if (survey.has_sights && seen_from_within)
    return {Verdict::site, "the scanner stood inside what it scanned, as in a room"};
  if (found.passage && !survey.has_sights)
    return {Verdict::site, "the points line a passage that is open at its ends, as in a tunnel"};
  if (findings.georeferenced &&
      (found.enclosing < surveyed_object_enclosing || found.unscanned > surveyed_object_holes))
    return {Verdict::site,
            "a georeferenced scan that is not clearly an object is taken for a survey"};
  return {
      Verdict::object,
      fmt::format(
          "{:.0f}% of the scan lies on a solid object, of whose surface {:.0f}% was not scanned",
          100 * found.enclosing, 100 * found.unscanned / (1 + found.unscanned))};
}

Verdict judge_without_planes(const Findings& findings) {
  if (const std::optional<Verdict> verdict = judge_by_survey(findings)) return *verdict;
  const Verdict verdict = judge_by_enclosing(findings);
  // Named alone, the method wraps an evenly sampled scan whatever it is.
  const bool wraps = Wishes(findings.options).named && findings.options.surface == "auto";
  return wraps && verdict.kind == Verdict::site ? Verdict{Verdict::object, ""} : verdict;
}

/// A room without stations encloses a solid too, as far as the coarsest level can tell.
bool may_be_room(const Findings& findings, const Verdict& verdict) {
  const ReconstructOptions& options = findings.options;
  return verdict.kind == Verdict::object && findings.enclosing && !Wishes(options).closed &&
         !findings.survey.has_sights && findings.survey.parallel_share > least_room_parallels &&
         options.scanned_from == "auto" && !options.uniform;
}

/// \return why, if that is not for being a site
std::optional<std::string> plan_site(const Findings& findings, Plan& plan) {
  const Wishes wishes(findings.options);
  const graded::Appraisal& planes = findings.planes.value();
  const bool no_inside = planes.no_inside && !is_uneven(findings.survey);
  if (!wishes.named && !wishes.closed && (no_inside || planes.too_few_points)) {
    plan.method = find_method("sheet");
    return no_inside ? "the surface has only one side, or consists of sheets that cross"
                     : "the points are too few for crust to find planes in";
  }
  plan.reasons.push_back(
      fmt::format("The surface is {}, and faces {}. Give --surface to change that.",
                  wishes.closed ? "closed" : "open", planes.outside));
  plan.method = graded::method(wishes.closed);
  plan.graded = !findings.options.uniform;
  plan.lattice = graded_lattice(findings);
  return std::nullopt;
}

void plan_envelope(const Findings& findings, Plan& plan) {
  plan.method = crust::envelope_method();
  const double least = round_voxel(findings.survey.noise / 3);
  plan.lattice.voxel = Wishes(findings.options).voxel ? std::max(least, plan.lattice.voxel) : least;
  plan.reasons.emplace_back(
      "The object's parts are no thicker than the noise, so the mesh lies where the points begin "
      "to "
      "thin out. Give --method sheet for a surface through their middle.");
}

std::string explain_voxel(const Findings& findings, const Plan& plan) {
  const Survey& survey = findings.survey;
  const Unit& unit = findings.unit;
  return fmt::format(
      "The {}voxel is {}, because {}. The scan is {:.0f} voxels across. Give --voxel or --depth "
      "for another size.",
      plan.graded ? "finest " : "", unit.exactly(plan.lattice.voxel),
      2 * survey.noise > 1.5 * survey.spacing ? "the points scatter by " + unit(survey.noise)
      : plan.graded ? fmt::format("the densest points lie {} apart", unit(survey.dense_spacing))
                    : fmt::format("the points lie {} apart", unit(survey.spacing)),
      survey.width() / plan.lattice.voxel);
}

std::string explain_holes(const Findings& findings, const Plan& plan) {
  const double voxel = plan.lattice.voxel;
  const double width = plan.method.name == "sheet"
                           ? sheet::natural_hole_size(findings.survey, voxel)
                           : findings.planes.value().hole_voxels * voxel;
  return fmt::format("Holes up to {} wide are filled{}. Give --hole-size for another limit.",
                     findings.unit(width),
                     plan.graded ? ", and wider ones where the points lie farther apart" : "");
}

}  // namespace

bool needs_enclosing(const Findings& findings) { return !judge_by_survey(findings); }

bool needs_planes(const Findings& findings) {
  const Verdict verdict = judge_without_planes(findings);
  return verdict.kind == Verdict::site || may_be_room(findings, verdict);
}

Lattice graded_lattice(const Findings& findings) {
  if (Wishes(findings.options).voxel || findings.options.uniform) return findings.lattice;
  return {graded::finest_voxel(findings.survey), findings.lattice.brick_edge};
}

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

Plan repeat_plan(const ReconstructOptions& options, double voxel, const Unit& unit) {
  return {graded::method(false),
          !options.uniform,
          {voxel, options.brick},
          {fmt::format(
              "The choices of an earlier run are kept, such as its voxel of {}, so that the mesh "
              "changes only where the scans have. Give --afresh to make them anew.",
              unit.exactly(voxel))}};
}

Plan make_plan(const Findings& findings) {
  const Wishes wishes(findings.options);
  Plan plan{find_method(wishes.method), false, findings.lattice};
  Verdict verdict = judge_without_planes(findings);
  if (may_be_room(findings, verdict) && findings.planes.value().room) {
    verdict = {Verdict::site, "things stand inside what the points enclose, as in a room"};
  } else if (may_be_room(findings, verdict)) {
    plan.reasons.emplace_back(
        "Nothing stands inside what the points enclose, so it is taken for a solid. If it is a "
        "room, give --scanned-from inside.");
  }
  if (verdict.kind == Verdict::cloud) plan_envelope(findings, plan);
  if (verdict.kind == Verdict::site) verdict.why = plan_site(findings, plan).value_or(verdict.why);
  if (!wishes.named) {
    plan.reasons.insert(plan.reasons.begin(),
                        fmt::format("The method is {}, because {}. Give --method for another.",
                                    plan.method.name, verdict.why));
  }
  if (!wishes.voxel) plan.reasons.push_back(explain_voxel(findings, plan));
  if (!plan.method.closed && !findings.options.holes.size &&
      (findings.planes || plan.method.name == "sheet"))
    plan.reasons.push_back(explain_holes(findings, plan));
  return plan;
}

}  // namespace ashlar
