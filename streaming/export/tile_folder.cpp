#include "streaming/export/tile_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <fstream>
#include <map>

#include "src/io/write/buffered_file.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
constexpr const char* manifest_name = "manifest.json";
constexpr const char* tileset_name = "tileset.json";

/// Goes on past a file that cannot be deleted, as one that is open on NFS cannot.
void discard(const fs::path& folder) {
  std::error_code ignored;
  if (fs::is_directory(fs::symlink_status(folder, ignored))) {
    for (const fs::path& file : list_folder(folder)) fs::remove_all(file, ignored);
  }
  fs::remove(folder, ignored);
}

/// Where the file system cannot exchange two names, the old folder waits under a third.
void swap_in(const fs::path& staged, const fs::path& folder) {
  const fs::path old = temporary_name(folder, 1);
  if (::renameat2(AT_FDCWD, staged.c_str(), AT_FDCWD, folder.c_str(), RENAME_EXCHANGE) != 0) {
    if (fs::exists(folder)) {
      discard(old);
      // Files that are still open keep it alive. A later export sweeps it up.
      if (fs::exists(old)) rename_file(old, temporary_name(folder));
      rename_file(folder, old);
    }
    rename_file(staged, folder);
  }
  File::open_to_read(folder.parent_path()).sync();
  discard(staged);
  discard(old);
}

bool holds(const fs::path& path, std::span<const std::byte> bytes) {
  std::error_code missing;
  if (fs::is_symlink(path, missing) || fs::file_size(path, missing) != bytes.size()) return false;
  std::vector<std::byte> old(bytes.size());
  File::open_to_read(path).read_at(0, old);
  return std::ranges::equal(old, bytes);
}

/// \param delivered the same tile in the earlier export. If it is unchanged, it keeps its times too
void put(const fs::path& path, const fs::path& delivered, std::span<const std::byte> bytes) {
  std::error_code failed;
  if (holds(delivered, bytes)) {
    fs::create_hard_link(delivered, path, failed);
    if (!failed) return;
  }
  // What a killed attempt wrote is compared instead of written again.
  const bool written = holds(path, bytes);
  File file = File::open_to_write(path);
  if (!written) {
    file.write_at(0, bytes);
    file.resize(bytes.size());
  }
  file.sync();
}

std::vector<Task> plan_copying(std::span<const TileLayer> layers, const fs::path& folder,
                               const fs::path& earlier) {
  // A tile takes some milliseconds to write.
  constexpr std::size_t grain = 8;
  std::vector<Task> tasks;
  for (const TileLayer& tiles : layers) {
    std::ranges::move(split_into_tasks(
                          tiles.entries().size(), grain,
                          [&](std::size_t i) { return 2 * tiles.entries()[i].size; },
                          [&tiles, &folder, &earlier](std::size_t i, TaskOutput&) {
                            const auto tile = tiles.read(tiles.entries()[i]);
                            put(folder / text_of(tile.name), earlier / text_of(tile.name),
                                std::as_bytes(tile.file));
                          }),
                      std::back_inserter(tasks));
  }
  return tasks;
}

void write_text(const fs::path& path, const TextSource& source) {
  BufferedFile file(path);
  source([&](std::string_view text) { file.append(text); });
  file.commit();
}

void write_manifest(const fs::path& path, Json head, std::span<const TileLayer> tiles) {
  head["generator"] = "Ashlar";
  write_text(path, [&](const auto& append) {
    const std::string text = to_text(head);
    append(text.substr(0, text.size() - 2));
    for (const bool meshes : {true, false}) {
      append(meshes ? ",\n  \"tiles\": [" : ",\n  \"side_files\": [");
      const char* separator = "\n    ";
      for (const TileLayer& layer : tiles) {
        for (const Entry entry : layer.entries()) {
          if ((entry.info.tag > 0) != meshes) continue;
          const auto tile = layer.read(entry);
          Json row{{"file", text_of(tile.name)}};
          if (meshes)
            row.update({{"vertices", entry.info.count},
                        {"faces", entry.info.tag},
                        {"min", entry.info.bounds.low},
                        {"max", entry.info.bounds.high}});
          row.update({{"bytes", tile.file.size()}, {"sha256", text_of(tile.checksum)}});
          append(std::exchange(separator, ",\n    ") + row.dump());
        }
      }
      append("\n  ]");
    }
    append("\n}\n");
  });
}

/// The fingerprints of the names that an earlier export lists, sorted: a manifest can be large.
std::vector<std::uint64_t> names_in_manifest(const fs::path& path) {
  std::vector<std::uint64_t> names{Fingerprint::of(manifest_name).value(),
                                   Fingerprint::of(tileset_name).value()};
  std::ifstream text(path);
  const Json manifest = Json::parse(
      text,
      [&](int depth, Json::parse_event_t event, Json& value) {
        if (depth != 2 || event != Json::parse_event_t::object_end) return true;
        if (value.contains("file") && value["file"].is_string())
          names.push_back(Fingerprint::of(value["file"].get<std::string>()).value());
        return false;
      },
      false);
  if (!manifest.is_object() || manifest.value("generator", Json()) != "Ashlar") names.clear();
  std::ranges::sort(names);
  return names;
}

/// The files that differ from those of the earlier export, and those that are gone. If there are
/// none, what that export said still holds.
Json describe_changes(const fs::path& earlier_manifest, std::span<const TileLayer> tiles) {
  std::map<std::string, std::uint64_t> earlier;
  std::ifstream text(earlier_manifest);
  const Json said = Json::parse(
      text,
      [&](int depth, Json::parse_event_t event, Json& value) {
        if (depth != 2 || event != Json::parse_event_t::object_end) return true;
        if (value["file"].is_string())
          earlier[value["file"]] = Fingerprint::of(value["sha256"].dump()).value();
        return false;
      },
      false);
  Json changed = Json::array(), removed = Json::array();
  for (const TileLayer& layer : tiles) {
    for (const Entry entry : layer.entries()) {
      const auto tile = layer.read(entry);
      const auto old = earlier.extract(text_of(tile.name));
      if (!old || old.mapped() != Fingerprint::of(Json(text_of(tile.checksum)).dump()).value())
        changed.push_back(text_of(tile.name));
    }
  }
  for (const auto& [name, hash] : earlier) removed.push_back(name);
  if (changed.empty() && removed.empty() && said.contains("changed") && said.contains("removed"))
    return {{"changed", said["changed"]}, {"removed", said["removed"]}};
  return {{"changed", changed}, {"removed", removed}};
}

}  // namespace

void require_own_folder(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::exists(folder, ignored)) return;
  if (!fs::is_directory(folder, ignored))
    throw UsageError(folder.string() + ": tiles go into a folder, and this is a file",
                     "give -o another name");
  const std::vector<std::uint64_t> own = fs::is_regular_file(folder / manifest_name, ignored)
                                             ? names_in_manifest(folder / manifest_name)
                                             : std::vector<std::uint64_t>();
  for (const fs::path& file : fs::directory_iterator(folder)) {
    if (is_deleted_remnant(file)) continue;
    if (!std::ranges::binary_search(own, Fingerprint::of(file.filename().native()).value()) ||
        !fs::is_regular_file(file, ignored))
      throw UsageError(
          fmt::format("{} is no part of an earlier export, and would be lost", file.string()),
          "give -o a new folder, or move that away");
  }
}

std::size_t write_tile_folder(Engine& engine, std::span<const TileLayer> tiles, Json manifest,
                              const TextSource& tileset, const fs::path& output) {
  const fs::path folder = (fs::weakly_canonical(fs::absolute(output)) / "").parent_path();
  const fs::path staged = temporary_name(folder, Fingerprint::of(tiles.back().id()).value());
  std::size_t count = 0;
  for (const TileLayer& layer : tiles) {
    for (const Entry entry : layer.entries()) count += int(entry.info.tag > 0);
  }
  const auto prepare = [&] {
    for (const fs::path& other : list_folder(folder.parent_path())) {
      if (other != staged && other != temporary_name(folder, 1) &&
          target_of_temporary(other.filename().native()) == folder.filename().native())
        discard(other);
    }
    create_folder(staged);
  };
  try {
    engine.run_chores({"write", Fingerprint::of(tiles.back().id())}, prepare,
                      plan_copying(tiles, staged, folder));
    if (tileset) write_text(staged / tileset_name, tileset);
    if (!manifest["tile_size"].is_null())
      manifest.update(describe_changes(folder / manifest_name, tiles));
    write_manifest(staged / manifest_name, std::move(manifest), tiles);
    require_own_folder(folder);
    swap_in(staged, folder);
  } catch (const IoError& error) {
    if (engine.leads() && is_lack_of_room(error.code())) discard(staged);
    throw;
  }
  return count;
}

}  // namespace ashlar
