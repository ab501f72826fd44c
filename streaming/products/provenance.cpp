#include "streaming/products/provenance.hpp"

#include <map>

#include "streaming/options/settings.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

using HashLayer = Layer<char>;

/// A task hashes about so much.
constexpr std::uint64_t hashed_bytes = 64 * mebibyte;

std::string hash_of(const ScanFile& file, const std::function<void()>& stop_point) {
  return file.unchanged(stop_point) ? sha256_of_file(file.source.path, stop_point) : "";
}

/// The hashes of the last run's files, by their digests, so that only new files are read for them.
constexpr const char* hashes_note = "hashes";

std::vector<std::string> hash_in_tasks(Engine& engine, const ScanSet& files) {
  using Hashes = std::map<std::string, std::string>;
  const auto key_of = [](const ScanFile& file) { return std::to_string(file.digest); };
  Hashes noted;
  const nlohmann::json note =
      nlohmann::json::parse(engine.store().read_note(hashes_note).value_or(""), nullptr, false);
  for (auto one = note.begin(); note.is_object() && one != note.end(); ++one) {
    if (one->is_string()) noted[one.key()] = *one;
  }
  std::uint64_t bytes = 1;
  for (const ScanFile& file : files) bytes += file.stamp.size;
  const HashLayer layer = engine.run(
      {.name = "sha256", .options = fingerprint_of(files), .kept = true, .lasting = true}, [&] {
        return tasks_over<HashLayer>(
            files.size(), std::clamp<std::size_t>(files.size() * hashed_bytes / bytes, 1, 64),
            [](std::size_t) { return 4 * mebibyte; },
            [&](std::size_t i, Output<HashLayer>& output) {
              const auto known = noted.find(key_of(files[i]));
              output.add({{{std::int64_t(i), 0, 0}}, 1, 0, {}},
                         known != noted.end() ? known->second
                                              : hash_of(files[i], [&] { output.stop_point(); }));
            });
      });
  std::vector<std::string> hashes(files.size());
  for (const Entry entry : layer.entries()) {
    const auto record = layer.read(entry);
    hashes.at(entry.info.key.cell.x).assign(record.items.begin(), record.items.end());
  }
  Hashes now;
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (files[i].digest != 0 && !hashes[i].empty()) now[key_of(files[i])] = hashes[i];
  }
  if (engine.leads() && now != noted)
    engine.store().write_note(hashes_note, nlohmann::json(now).dump(2));
  return hashes;
}

}  // namespace

Json describe_inputs(const ScanSet& scans, Engine* engine,
                     const std::function<void()>& stop_point) {
  ScanSet files;
  for (const ScanFile& scan : scans)
    files.push_back({{scan.source.path, scan.source.pose}, scan.stamp, {}, scan.digest});
  if (!scans.empty() && !scans[0].source.options.trajectory.empty())
    files.push_back({{scans[0].source.options.trajectory},
                     scans[0].trajectory_stamp,
                     {},
                     scans[0].trajectory_digest});
  const auto hashes =
      engine != nullptr ? hash_in_tasks(*engine, files) : std::vector<std::string>();
  Json inputs = Json::array();
  for (const ScanFile& file : files) {
    const std::string hash = engine != nullptr ? hashes[inputs.size()] : hash_of(file, stop_point);
    Json input{{"path", file.source.path.string()},
               {"bytes", file.stamp.size},
               {"sha256", hash.empty() ? Json() : Json(hash)}};
    if (file.source.pose) input["pose"] = matrix_of(*file.source.pose);
    inputs.push_back(std::move(input));
  }
  return inputs;
}

Json provenance_of(const ReconstructOptions& options, Json inputs) {
  return {{"version", ASHLAR_VERSION},
          {"options", given_options(options)},
          {"inputs", std::move(inputs)}};
}

ReconstructOptions with_noted_options(const Store& store, const ReconstructOptions& now) {
  ReconstructOptions options;
  settings_from_json(read_json_note(store, "mesh").value("settings", Json::object()), options);
  // The store's mesh is from before the run's export, which these two shaped all the same.
  const bool y_up = options.exporting.y_up;
  const std::string unit = options.exporting.unit;
  options.exporting = now.exporting;
  options.exporting.y_up = y_up || now.exporting.y_up;
  if (now.exporting.unit.empty()) options.exporting.unit = unit;
  options.products = now.products;
  return options;
}

}  // namespace ashlar
