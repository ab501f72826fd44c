#include "streaming/upkeep/describe.hpp"

#include <set>

#include "src/io/read/decode/crs.hpp"
#include "src/io/read/scan_summary.hpp"
#include "storage/point_leaf.hpp"
#include "streaming/ingest/standard_input.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

struct InputDescription {
  std::size_t files = 0;
  ScanSummary all;
  std::set<std::string> systems;  ///< The coordinate reference systems declared.
  std::set<std::string> layouts;  ///< What was guessed about the files.
  std::set<std::string> fields;   ///< What `--attributes` can name.
};

void add(ScanSummary& all, const ScanSummary& part) {
  all.points += part.points;
  all.non_finite += part.non_finite;
  all.range_maps += part.range_maps;
  all.bounds.add(part.bounds);
  all.normals = all.normals || part.normals;
  all.colours = all.colours || part.colours;
  all.sights = all.sights || part.sights;
}

void add_store(InputDescription& description, const Store& store) {
  const PointsNote note = read_points_note(store);
  description.systems.insert(note.points.crs);
  for (const PointField& field : note.points.fields) description.fields.insert(field.name);
  if (note.points.catalogue) {
    for (const Entry entry : note.points.catalogue->entries())
      description.all.range_maps += entry.info.count;
  }
  description.files += note.scans.size();
  description.all.non_finite += note.points.non_finite;
  for (const Entry entry : note.points.leaves.entries()) {
    const PointLeaf leaf = note.points.leaves.read(entry);
    add(description.all, {leaf.size(), 0, entry.info.bounds, !leaf.normals().empty(),
                          leaf.has_colours(), !leaf.sights().empty()});
  }
}

/// Reads every valid point, whatever its class.
InputDescription describe_inputs(std::span<const std::filesystem::path> inputs,
                                 ReadOptions options) {
  options.unfiltered = true;
  const SpooledInputs spooled(inputs);
  InputDescription description;
  std::vector<std::filesystem::path> files;
  for (const std::filesystem::path& input : spooled.paths()) {
    if (Store::is_store(input)) {
      add_store(description, Store::open(input));
    } else {
      files.push_back(input);
    }
  }
  if (files.empty()) return description;
  for (ScanSource& source : expand_inputs(files)) {
    ++description.files;
    source.options = options;
    description.systems.insert(read_crs(source));
    description.layouts.insert(read_layout(source));
    for (const PointField& field : list_fields(source)) description.fields.insert(field.name);
    const ScanSummary summary = summarize_scan(source);
    if (!summary.remark.empty())
      description.layouts.insert(source.path.string() + ": " + summary.remark);
    add(description.all, summary);
  }
  return description;
}

}  // namespace

Json describe_scans(std::span<const std::filesystem::path> inputs, const ReadOptions& options,
                    Monitor& monitor) {
  const auto [files, all, systems, layouts, fields] = describe_inputs(inputs, options);
  for (const std::string& layout : layouts) {
    if (!layout.empty()) monitor.note(layout);
  }
  std::set<std::string> names;
  for (const std::string& crs : systems) {
    if (crs.empty()) continue;
    const CrsInfo info = describe_crs(crs);
    names.insert(info.code.empty() ? info.name : info.name + " (" + info.code + ")");
  }
  return {{"files", files},
          {"points", all.points},
          {"non_finite", all.non_finite},
          {"min", all.points > 0 ? Json(all.bounds.low) : Json()},
          {"max", all.points > 0 ? Json(all.bounds.high) : Json()},
          {"normals", all.normals},
          {"colours", all.colours},
          {"lines_of_sight", all.sights},
          {"range_maps", all.range_maps},
          {"crs", names},
          {"fields", fields}};
}

}  // namespace ashlar
