#include "streaming/products/provenance.hpp"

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

std::vector<std::string> hash_in_tasks(Engine& engine, const ScanSet& files) {
  std::uint64_t bytes = 1;
  for (const ScanFile& file : files) bytes += file.stamp.size;
  const HashLayer layer = engine.run(
      {.name = "sha256", .options = fingerprint_of(files), .kept = true, .lasting = true}, [&] {
        return tasks_over<HashLayer>(
            files.size(), std::clamp<std::size_t>(files.size() * hashed_bytes / bytes, 1, 64),
            [](std::size_t) { return 4 * mebibyte; },
            [&](std::size_t i, Output<HashLayer>& output) {
              output.add({{{std::int64_t(i), 0, 0}}, 1, 0, {}},
                         hash_of(files[i], [&] { output.stop_point(); }));
            });
      });
  std::vector<std::string> hashes(files.size());
  for (const Entry entry : layer.entries()) {
    const auto record = layer.read(entry);
    hashes.at(entry.info.key.cell.x).assign(record.items.begin(), record.items.end());
  }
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
