#include "streaming/upkeep/store_notes.hpp"
#include "streaming/options/settings.hpp"

#include <fmt/core.h>

namespace ashlar {
namespace {

Json scan_to_json(const ScanFile& file) {
  Json json{{"path", path_to_json(file.source.path)},
            {"size", file.stamp.size},
            {"modified_ns", file.stamp.modified_ns},
            {"changed_ns", file.stamp.changed_ns}};
  if (file.digest != 0) json["digests"] = {file.digest, file.trajectory_digest};
  if (file.source.pose) {
    json["rotation"] = file.source.pose->rotation_rows;
    json["translation"] = file.source.pose->translation;
  }
  if (file.source.sight) json["sight"] = *file.source.sight;
  if (file.source.station) json["station"] = *file.source.station;
  if (const std::optional<DepthCamera>& camera = file.source.camera) {
    const auto [fx, fy, cx, cy] = camera->intrinsics;
    json["camera"] = {{"intrinsics", {fx, fy, cx, cy}},
                      {"steps_per_unit", camera->steps_per_unit},
                      {"highest_is_invalid", camera->highest_is_invalid}};
  }
  if (!file.source.options.columns.empty()) json["columns"] = file.source.options.columns;
  if (!file.source.options.classes.empty()) json["classes"] = file.source.options.classes;
  for (const PointField& field : file.source.options.fields)
    json["fields"].push_back({{"name", field.name},
                              {"label", field.label},
                              {"precise", field.precise},
                              {"origin", field.origin}});
  if (const FileStamp& stamp = file.trajectory_stamp; !file.source.options.trajectory.empty())
    json["trajectory"] = {{"path", path_to_json(file.source.options.trajectory)},
                          {"size", stamp.size},
                          {"modified_ns", stamp.modified_ns},
                          {"changed_ns", stamp.changed_ns}};
  if (!file.source.options.trajectory_crs.empty())
    json["trajectory"]["crs"] = file.source.options.trajectory_crs;
  if (file.source.options.revision != 0) json["revision"] = file.source.options.revision;
  return json;
}

ScanFile scan_from_json(const Json& json) {
  ScanFile file{{path_from_json(json.at("path")), {}, {}},
                {json.at("size"), json.at("modified_ns"), json.at("changed_ns")}};
  if (json.contains("digests")) {
    file.digest = json.at("digests").at(0);
    file.trajectory_digest = json.at("digests").at(1);
  }
  if (json.contains("rotation")) file.source.pose = {json.at("rotation"), json.at("translation")};
  if (json.contains("sight")) file.source.sight = json.at("sight").get<Vec3d>();
  if (json.contains("station")) file.source.station = json.at("station").get<Vec3d>();
  if (json.contains("camera")) {
    const Json& camera = json.at("camera");
    const auto [fx, fy, cx, cy] = camera.at("intrinsics").get<std::array<double, 4>>();
    file.source.camera = {
        {fx, fy, cx, cy}, camera.at("steps_per_unit"), camera.at("highest_is_invalid")};
  }
  file.source.options = {json.value("columns", ""),
                         json.value("classes", std::vector<std::uint8_t>{})};
  for (const Json& field : json.value("fields", Json::array()))
    file.source.options.fields.push_back(
        {field.at("name"), field.at("label"), field.at("precise"), field.at("origin")});
  file.source.options.revision = json.value("revision", 0);
  if (json.contains("trajectory")) {
    const Json& trajectory = json.at("trajectory");
    file.source.options.trajectory = path_from_json(trajectory.at("path"));
    file.source.options.trajectory_crs = trajectory.value("crs", "");
    file.trajectory_stamp = {trajectory.at("size"), trajectory.at("modified_ns"),
                             trajectory.at("changed_ns")};
  }
  return file;
}

template <class Parse>
auto read_note(const Store& store, const std::string& name, std::string_view remedy, Parse parse) {
  const std::optional<std::string> text = store.read_note(name);
  if (!text) throw InputError(store.path(), fmt::format("the store holds no {} yet", name), remedy);
  try {
    return parse(Json::parse(*text));
  } catch (const Json::exception&) {
    throw InputError(store.path(), fmt::format("the store's note of its {} is damaged", name),
                     remedy);
  }
}

}  // namespace

std::string noted_stage(const Store& store, const std::string& name) {
  const Json note = read_json_note(store, name);
  return note.contains("stage") && note["stage"].is_string() ? note["stage"] : "";
}

void link_root(const Store& store) {
  std::map<std::string, std::string> named;
  for (const char* name : {"points", "mesh"}) {
    if (const std::string stage = noted_stage(store, name); !stage.empty()) named[name] = stage;
  }
  if (const std::string id = read_json_note(store, "points").value("catalogue", ""); !id.empty())
    named["catalogue"] = id;
  store.link_root(named);
}

Json read_json_note(const Store& store, const std::string& name) {
  const Json note = Json::parse(store.read_note(name).value_or(""), nullptr, false);
  return note.is_object() ? note : Json::object();
}

Json scans_to_json(const ScanSet& scans) {
  Json json = Json::array();
  for (const ScanFile& file : scans) json.push_back(scan_to_json(file));
  return json;
}

ScanSet scans_from_json(const Json& json) {
  ScanSet scans;
  for (const Json& scan : json) scans.push_back(scan_from_json(scan));
  return scans;
}

std::set<std::string> mesh_stages(const Store& store, const std::string& note) {
  return {noted_stage(store, note),
          read_json_note(store, note).value("/growth/dressed"_json_pointer, "")};
}

void forget_earlier_mesh(const Store& store) {
  const std::set<std::string> earlier = mesh_stages(store, earlier_note),
                              present = mesh_stages(store, "mesh");
  store.remove_note(earlier_note);
  for (const std::string& id : earlier) {
    if (!id.empty() && !present.contains(id)) store.stage(id).remove();
  }
}

void write_points_note(const Store& store, const PointsNote& note) {
  const Json json{{"stage", note.points.leaves.id()},
                  {"points", note.points.count},
                  {"non_finite", note.points.non_finite},
                  {"filtered", note.points.filtered},
                  {"catalogue", note.points.catalogue ? note.points.catalogue->id() : ""},
                  {"skipped", note.points.skipped},
                  {"crs", note.points.crs},
                  {"scans", scans_to_json(note.scans)}};
  if (noted_stage(store, "points") != note.points.leaves.id()) {
    if (const Json mesh = read_json_note(store, "mesh"); mesh.contains("growth"))
      store.write_note(earlier_note, to_text(mesh));
    store.remove_note("mesh");
  }
  store.write_note("points", to_text(json));
  link_root(store);
}

PointsNote read_points_note(const Store& store) {
  return read_note(store, "points", "run `ashlar ingest` with the scans first",
                   [&](const Json& json) {
                     PointsNote note{scans_from_json(json.at("scans")),
                                     {LeafLayer(AnyLayer(store.stage(json.at("stage")).path())),
                                      json.at("points"), json.at("non_finite")}};
                     note.points.filtered = json.value("filtered", std::uint64_t{0});
                     note.points.skipped = json.value("skipped", std::vector<std::string>{});
                     note.points.crs = json.value("crs", "");
                     if (!note.scans.empty())
                       note.points.fields = note.scans.front().source.options.fields;
                     if (const std::string id = json.value("catalogue", ""); !id.empty())
                       note.points.catalogue.emplace(AnyLayer(store.stage(id).path()));
                     return note;
                   });
}

void write_mesh_note(const Store& store, const Reconstruction& result,
                     const ReconstructOptions& options) {
  const StoredMesh& mesh = result.mesh;
  if (mesh.totals().top_level > 0) store.upgrade();
  Json note{{"stage", mesh.pieces.id()},
            {"voxel", mesh.voxel()},
            {"brick", mesh.pieces.lattice().brick_edge},
            {"reach", mesh.reach},
            {"review", result.review ? result.review->id() : ""},
            {"aligned", result.points.as_read ? result.points.leaves.id() : ""},
            {"aligned_catalogue",
             result.points.as_read && result.points.catalogue ? result.points.catalogue->id() : ""},
            {"method", result.report.method},
            {"genus", or_null(result.report.mesh.genus)},
            {"weak_regions", result.report.weak_regions},
            {"findings", Json::parse(findings_json(result.report))},
            {"settings", settings_to_json(options)}};
  if (mesh.frame) note["frame"] = *mesh.frame;
  if (!result.growth.is_null()) note["growth"] = result.growth;
  if (!result.choices.is_null()) store.write_note(choices_note, to_text(result.choices));
  store.write_note("mesh", to_text(note));
  link_root(store);
}

PointsNote read_meshed_points(const Store& store) {
  PointsNote note = read_points_note(store);
  const Json mesh = read_json_note(store, "mesh");
  if (const std::string id = mesh.value("aligned", ""); !id.empty())
    note.points.as_read =
        std::exchange(note.points.leaves, LeafLayer(AnyLayer(store.stage(id).path())));
  if (const std::string id = mesh.value("aligned_catalogue", ""); !id.empty())
    note.points.catalogue.emplace(AnyLayer(store.stage(id).path()));
  return note;
}

std::set<std::string> noted_stages(const Store& store) {
  const Json mesh = read_json_note(store, "mesh");
  return {noted_stage(store, "points"),    read_json_note(store, "points").value("catalogue", ""),
          noted_stage(store, "mesh"),      mesh.value("review", ""),
          mesh.value("aligned", ""),       mesh.value("aligned_catalogue", ""),
          noted_stage(store, earlier_note)};
}

StoredMesh read_mesh_note(const Store& store) {
  return read_note(store, "mesh", "run `ashlar reconstruct` with this store first",
                   [&](const Json& json) {
                     StoredMesh mesh{MeshLayer(AnyLayer(store.stage(json.at("stage")).path(),
                                                        {json.at("voxel"), json.at("brick")})),
                                     json.value("reach", 1)};
                     if (json.contains("frame")) mesh.frame = json["frame"].get<Bounds>();
                     return mesh;
                   });
}

}  // namespace ashlar
