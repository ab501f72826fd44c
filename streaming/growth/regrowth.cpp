#include "streaming/growth/regrowth.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "streaming/engine/reuse.hpp"
#include "streaming/growth/splicing.hpp"
#include "streaming/options/settings.hpp"

namespace ashlar {
namespace {

/// In voxels. A change shapes the surface some 100 of them away, and so does the edge of the part
/// that is meshed. Between the two, a band must be left on which the old and the new mesh agree.
constexpr double least_margin = 256;
/// Of the widest change. Beside a large one, a wider margin costs little, and spares a second try.
constexpr double least_margin_share = 0.25;
/// Of the margin. What reaches that far without a trace hardly ever shows again beyond.
constexpr int least_quiet_rings = Splice::rings / 6;
/// From one try to the next. Among the trees of a real town, a change reaches twice as far.
constexpr double widening = 2;
/// Of all points, in all tries. To mesh more, with the risk of another try, saves nothing.
constexpr double most_meshed_share = 0.75;
/// More changed scans count as one box around them all.
constexpr std::size_t most_footprints = 256;

/// Of all that a mesh depends on, apart from its points.
std::string mesh_recipe(ReconstructOptions options, const Choices& choices) {
  const ExportOptions& all = options.exporting;
  options.exporting = {.bare = all.bare,
                       .attributes = all.attributes,
                       .texture = all.texture,
                       .y_up = all.y_up,
                       .raw_colours = all.raw_colours};
  options.products = {};
  options.choices.clear();
  options.afresh = options.skip_bad = false;
  return Fingerprint::of(code_revision(), choices.points, choices.settings,
                         to_text(settings_to_json(options)))
      .hex();
}

/// Likewise, besides that mesh.
std::string dressing_recipe(const ReconstructOptions& options, const Choices& choices) {
  ReconstructOptions dressing{.exporting = options.exporting};
  dressing.exporting.tile_size.reset();
  dressing.exporting.tile_faces.reset();
  return Fingerprint::of(to_text(settings_to_json(dressing)), to_text(choices.frame),
                         options.exporting.tiles.empty() ? options.output.extension().string() : "")
      .hex();
}

std::string name_of_scan(const ScanFile& file) { return fingerprint_of({file}).hex(); }

/// Those on either side of the splice, from the run that made that side. The small ones that have
/// no bounds stay as they were.
std::vector<Denied> splice_denied(const std::vector<Denied>& older,
                                  const std::vector<Denied>& newer, const Footprints& changes,
                                  double distance) {
  const auto is_near = [&](const Denied& one) {
    const Vec3d middle = (one.bounds.low + one.bounds.high) / 2;
    return !one.bounds.empty() && changes.distance({middle, middle}) < distance;
  };
  std::vector<Denied> all;
  std::ranges::copy_if(newer, std::back_inserter(all), is_near);
  std::ranges::remove_copy_if(older, std::back_inserter(all), is_near);
  std::ranges::stable_sort(
      all, {}, [](const Denied& one) { return std::pair(one.bounds.empty(), -one.area); });
  return all;
}

}  // namespace

struct Regrowth::Earlier {
  Meshed meshed;
  std::multimap<std::string, Bounds> scans = {};
};

Regrowth::Regrowth(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                   const ReconstructOptions& options)
    : engine_(engine),
      scans_(scans),
      options_(options),
      points_(points.count),
      reach_(engine, scans, points) {}

Json Regrowth::note(const Choices& choices, const Meshed& meshed) const {
  Json scans = Json::array(), denied = Json::array();
  for (std::size_t i = 0; i < scans_.size(); ++i)
    scans.push_back(Json::array({name_of_scan(scans_[i]), reach_.of_scans()[i]}));
  for (const Denied& one : meshed.made.denied)
    denied.push_back(Json::array({one.bounds, one.area, one.reflection}));
  Json note{{"recipe", mesh_recipe(options_, choices)},
            {"holes_filled", meshed.made.holes_filled},
            {"islands_removed", meshed.made.islands_removed},
            {"warnings", meshed.made.warnings},
            {"denied", denied},
            {"scans", scans}};
  if (const std::optional<DressedMesh>& dressed = meshed.dressed)
    note.update({{"dressed", dressed->mesh.pieces.id()},
                 {"dressing", dressing_recipe(options_, choices)},
                 {"clean", dressed->clean}});
  if (const std::optional<Growth>& growth = meshed.growth)
    note["spliced"] = {growth->added, growth->removed, growth->points};
  return note;
}

std::optional<Regrowth::Earlier> Regrowth::read_earlier(const Choices& choices) const {
  const Store& store = engine_.store();
  Json mesh = read_json_note(store, "mesh");
  if (mesh.empty()) mesh = read_json_note(store, earlier_note);
  const auto open = [&](const std::string& id) -> std::optional<StoredMesh> {
    const AnyLayer layer(store.stage(id).path(), {mesh.at("voxel"), mesh.at("brick")});
    if (!store.stage(id).sealed() || layer.dropped()) return std::nullopt;
    return StoredMesh{MeshLayer(layer), mesh.at("reach")};
  };
  try {
    const Json& note = mesh.at("growth");
    const std::optional<StoredMesh> made = open(mesh.at("stage"));
    if (!made || note.at("recipe") != mesh_recipe(options_, choices)) return std::nullopt;
    Earlier earlier{
        {{*made, note.at("islands_removed"), note.at("warnings"), note.at("holes_filled")}}};
    earlier.meshed.made.site = choices.site;
    for (const Json& one : note.at("denied"))
      earlier.meshed.made.denied.push_back({one.at(0), one.at(1), one.at(2)});
    for (const Json& scan : note.at("scans")) earlier.scans.emplace(scan.at(0), scan.at(1));
    if (note.value("dressing", "") == dressing_recipe(options_, choices)) {
      if (const std::optional<StoredMesh> dressed = open(note.at("dressed")))
        earlier.meshed.dressed = DressedMesh{*dressed, note.at("clean")};
    }
    if (const Json spliced = note.value("spliced", Json()); !spliced.is_null())
      earlier.meshed.growth = Growth{spliced.at(0), spliced.at(1), spliced.at(2)};
    return earlier;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

Footprints Regrowth::find_changes(const Earlier& earlier, Growth& growth) const {
  Footprints changes{.upward = options_.exporting.y_up ? 1 : 2};
  std::multimap<std::string, Bounds> removed = earlier.scans;
  for (std::size_t i = 0; i < scans_.size(); ++i) {
    if (removed.extract(name_of_scan(scans_[i]))) continue;
    ++growth.added;
    changes.boxes.push_back(reach_.of_scans()[i]);
  }
  growth.removed = removed.size();
  for (const auto& [name, box] : removed) changes.boxes.push_back(box);
  std::erase_if(changes.boxes, [](const Bounds& box) { return box.empty(); });
  if (changes.boxes.size() > most_footprints) {
    for (const Bounds& box : changes.boxes) changes.boxes.front().add(box);
    changes.boxes.resize(1);
  }
  reach_.add_leaves_in(changes.boxes, least_margin * earlier.meshed.made.mesh.voxel());
  return changes;
}

std::optional<Meshed> Regrowth::run(const Choices& choices,
                                    const std::function<Meshed(const StoredPoints&, bool)>& make) {
  const std::optional<Earlier> earlier = read_earlier(choices);
  if (!earlier) return std::nullopt;
  const Meshed& older = earlier->meshed;
  Growth growth;
  const Footprints changes = find_changes(*earlier, growth);
  if (changes.boxes.empty()) {
    // A mesh that the stages made whole is left to them, since they can mend it.
    if (!older.growth && !engine_.store().read_note(earlier_note)) return std::nullopt;
    return Meshed{older.made, older.dressed, older.growth.value_or(growth)};
  }
  double margin = least_margin * choices.voxel;
  for (const Bounds& box : changes.boxes)
    margin = std::max(margin, least_margin_share * max_component(box.size()));
  const std::set<std::string> used = engine_.used();
  const auto note_spent = [&] {
    spent_.clear();
    std::ranges::set_difference(engine_.used(), used, std::back_inserter(spent_));
  };
  for (;; margin *= widening) {
    const std::uint64_t count = reach_.count_points(changes, margin);
    if (double(growth.points + count) > most_meshed_share * double(points_)) return std::nullopt;
    if (count == 0) continue;
    std::optional<Meshed> newer;
    try {
      newer = make(reach_.copy_points(engine_, changes, margin), older.dressed.has_value());
    } catch (const InputError&) {
      // These points show no surface, but more of them may.
    }
    growth.points += count;
    note_spent();
    if (!newer || newer->made.mesh.totals().top_level != older.made.mesh.totals().top_level)
      continue;
    std::uint64_t differing =
        compare_meshes(engine_, older.made.mesh, newer->made.mesh, changes, margin);
    if (older.dressed && newer->dressed)
      differing |=
          compare_meshes(engine_, older.dressed->mesh, newer->dressed->mesh, changes, margin);
    note_spent();
    const QuietRings quiet = find_quiet_rings(differing);
    if (quiet.count < least_quiet_rings) {
      if (engine_.leads())
        engine_.monitor().note(
            fmt::format("The changed scans shape the mesh more than {:.0f} voxels away, so a wider "
                        "part is meshed.",
                        margin / choices.voxel / 2));
      continue;
    }
    const double distance = (quiet.first + quiet.count / 2.0) * margin / Splice::rings;
    Meshed joined{newer->made, std::nullopt, growth};
    joined.made.mesh = splice_meshes(engine_, older.made.mesh, newer->made.mesh, changes, distance);
    joined.made.denied = splice_denied(older.made.denied, newer->made.denied, changes, distance);
    if (older.dressed && newer->dressed)
      joined.dressed = {
          splice_meshes(engine_, older.dressed->mesh, newer->dressed->mesh, changes, distance),
          older.dressed->clean && newer->dressed->clean};
    return joined;
  }
}

}  // namespace ashlar
