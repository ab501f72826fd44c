#include "streaming/growth/choices.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "streaming/align/balancing.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/options/settings.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {
namespace {

/// In its own widths. Farther from its middle, a `float` holds two bits less.
constexpr double most_outgrowth = 2;

constexpr std::array<std::pair<const char*, double Survey::*>, 9> kept_figures{
    {{"spacing", &Survey::spacing},
     {"sparse_spacing", &Survey::sparse_spacing},
     {"dense_spacing", &Survey::dense_spacing},
     {"sparsest_spacing", &Survey::sparsest_spacing},
     {"noise", &Survey::noise},
     {"fit_radius", &Survey::fit_radius},
     {"steep_share", &Survey::steep_share},
     {"blind_share", &Survey::blind_share},
     {"parallel_share", &Survey::parallel_share}}};

/// What the points come with. If it changes, then so must the choices.
constexpr std::array<std::pair<const char*, bool Survey::*>, 3> kinds_of_data{
    {{"normals", &Survey::has_normals},
     {"sights", &Survey::has_sights},
     {"colours", &Survey::has_colours}}};

Json views_to_json(const ViewChoices& views) {
  Json all = Json::array();
  for (std::size_t i = 0; i < views.names.size(); ++i) {
    Json view{{"name", views.names[i]}, {"number", views.numbers[i]}};
    if (const std::optional<Vec3d>& gain = views.gains[i]) view["gain"] = *gain;
    if (const std::optional<Pose>& pose = views.corrections[i])
      view.update({{"rotation", pose->rotation_rows}, {"translation", pose->translation}});
    all.push_back(std::move(view));
  }
  return all;
}

ViewChoices views_from_json(const Json& all) {
  ViewChoices views;
  for (const Json& view : all) {
    views.names.push_back(view.at("name"));
    views.numbers.push_back(view.at("number"));
    views.gains.emplace_back();
    views.corrections.emplace_back();
    if (view.contains("gain")) views.gains.back() = view["gain"].get<Vec3d>();
    if (view.contains("rotation"))
      views.corrections.back() = Pose{view["rotation"], view.at("translation")};
  }
  return views;
}

/// Nothing if the note is missing or damaged.
std::optional<Choices> read_choices(const Store& store) {
  const Json note = read_json_note(store, choices_note);
  try {
    Choices choices{note.at("points"), note.at("settings")};
    for (const auto& [name, figure] : kept_figures) choices.survey.*figure = note.at(name);
    for (const auto& [name, has] : kinds_of_data) choices.survey.*has = note.at(name);
    choices.survey.greys = {note.at("greys").at(0), note.at("greys").at(1)};
    choices.voxel = note.at("voxel");
    choices.site = {note.at("evidence"),
                    note.at("quantum"),
                    note.at("gap_width"),
                    note.at("plane_levels"),
                    note.at("levels"),
                    note.value("coarsest_level",
                               std::max(note.at("plane_levels").get<int>(), most_coarsening))};
    for (const Json& step : note.at("field_steps"))
      choices.site.field_steps.push_back(step.is_null() ? INFINITY : step.get<double>());
    choices.frame = note.at("frame");
    choices.views = views_from_json(note.at("views"));
    return choices;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

/// Why they do not suit a run; empty if they do.
std::string find_mismatch(const Choices& kept, const Choices& wanted, const Survey& survey) {
  if (kept.settings != wanted.settings) return "they were made for other options";
  const bool alike = std::ranges::all_of(kinds_of_data, [&](const auto& kind) {
    return kept.survey.*kind.second == survey.*kind.second;
  });
  return alike ? "" : "the scans differ in whether they have stations, normals or colours";
}

}  // namespace

Choices Choices::for_run(const StoredPoints& points, const ReconstructOptions& options) {
  const ReconstructOptions followed{.method = options.method,
                                    .voxel = options.voxel,
                                    .depth = options.depth,
                                    .surface = options.surface,
                                    .uniform = options.uniform,
                                    .holes = {.size = options.holes.size},
                                    .scanned_from = options.scanned_from,
                                    .align = options.align,
                                    .constraints = options.constraints,
                                    .exporting = {.y_up = options.exporting.y_up},
                                    .of_methods = options.of_methods};
  return {points.leaves.id(), Fingerprint::of(to_text(settings_to_json(followed))).hex()};
}

void Choices::apply_to(Survey& measured) const {
  for (const auto& [name, figure] : kept_figures) measured.*figure = survey.*figure;
  measured.greys = survey.greys;
}

void Choices::list_views(const ScanSet& scans, const StoredPoints& stored) {
  std::map<std::string, std::size_t> known;
  std::uint32_t next = 0;
  for (std::size_t i = 0; i < views.names.size(); ++i) {
    known[views.names[i]] = i;
    next = std::max(next, views.numbers[i] + 1);
  }
  ViewChoices listed;
  for (const Viewpoints viewpoints(scans, stored);
       const Viewpoints::Fixed& view : viewpoints.fixed()) {
    listed.names.push_back(fmt::format("{}-{}", fingerprint_of({scans.at(view.scan)}).hex(),
                                       view.map ? view.map->number : 0));
    const auto old = known.extract(listed.names.back());
    listed.numbers.push_back(old ? views.numbers[old.mapped()] : next++);
    listed.gains.push_back(old ? views.gains[old.mapped()] : std::nullopt);
    listed.corrections.push_back(old ? views.corrections[old.mapped()] : std::nullopt);
  }
  views = std::move(listed);
}

void Choices::widen_frame(const Bounds& extent) {
  const Bounds allowed = frame.grown(most_outgrowth * max_component(frame.size()));
  if (!allowed.contains(extent.low) || !allowed.contains(extent.high) ||
      (needs_doubles(extent, voxel) && !needs_doubles(frame, voxel)))
    frame.add(extent);
}

Json Choices::note() const {
  Json note{{"points", points}, {"settings", settings}, {"voxel", voxel}};
  for (const auto& [name, figure] : kept_figures) note[name] = survey.*figure;
  for (const auto& [name, has] : kinds_of_data) note[name] = survey.*has;
  note.update({{"greys", {survey.greys.darkest, survey.greys.brightest}},
               {"evidence", site.evidence},
               {"quantum", site.quantum},
               {"gap_width", site.gap_width},
               {"plane_levels", site.plane_levels},
               {"levels", site.levels},
               {"coarsest_level", site.coarsest_level},
               {"field_steps", site.field_steps},
               {"frame", frame},
               {"views", views_to_json(views)}});
  return note;
}

std::optional<Choices> inherit_choices(const Engine& engine, const StoredPoints& points,
                                       const Survey& survey, const ReconstructOptions& options) {
  const Choices wanted = Choices::for_run(points, options);
  if (!options.choices.empty()) {
    std::optional<Choices> given = read_choices(Store::open(options.choices));
    const std::string mismatch =
        given ? find_mismatch(*given, wanted, survey) : "their note is missing or damaged";
    if (mismatch.empty()) return given;
    throw UsageError(
        fmt::format("{}: its choices cannot be used, since {}", options.choices.string(), mismatch),
        "give the options of the run that made them, or leave out --choices");
  }
  std::optional<Choices> kept = options.afresh ? std::nullopt : read_choices(engine.store());
  if (!kept || kept->points == wanted.points) return std::nullopt;
  const std::string mismatch = find_mismatch(*kept, wanted, survey);
  if (mismatch.empty()) return kept;
  if (engine.leads())
    engine.monitor().note(fmt::format("The store's choices are made afresh, since {}.", mismatch));
  return std::nullopt;
}

Survey survey_as_meshed(Engine& engine, const PointsNote& note, const ExportOptions& options) {
  Survey survey = survey_points(engine, note.points);
  std::optional<Choices> kept;
  if (read_json_note(engine.store(), "mesh").contains("growth"))
    kept = read_choices(engine.store());
  if (kept) {
    kept->apply_to(survey);
    kept->list_views(note.scans, note.points);
  }
  const std::vector<Vec3d> gains = choose_gains(engine, note.scans, note.points, survey, options,
                                                kept ? kept->views.gains : ViewChoices().gains);
  balance_colours(engine, note.scans, note.points, gains, survey);
  return survey;
}

}  // namespace ashlar
