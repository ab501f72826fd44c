#include "streaming/export/tile_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <mutex>
#include <set>

#include "src/base/stopwatch.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
constexpr const char* manifest_name = "manifest.json";
constexpr const char* tileset_name = "tileset.json";

void discard(const fs::path& folder) {
  std::error_code ignored;
  fs::remove_all(folder, ignored);
}

/// Where the file system cannot exchange two names, the old folder waits under a third.
void swap_in(const fs::path& staged, const fs::path& folder) {
  const fs::path old = temporary_name(folder, 1);
  if (::renameat2(AT_FDCWD, staged.c_str(), AT_FDCWD, folder.c_str(), RENAME_EXCHANGE) != 0) {
    if (fs::exists(folder)) {
      discard(old);
      rename_file(folder, old);
    }
    rename_file(staged, folder);
  }
  File::open_to_read(folder.parent_path()).sync();
  discard(staged);
  discard(old);
}

void put(const fs::path& path, std::span<const std::byte> bytes) {
  File file = File::open_to_write(path);
  // What a killed attempt wrote is compared instead of written again.
  std::vector<std::byte> old(file.size() == bytes.size() ? bytes.size() : 0);
  file.read_at(0, old);
  if (!std::ranges::equal(old, bytes)) {
    file.write_at(0, bytes);
    file.resize(bytes.size());
  }
  file.sync();
}

/// \return their lines of the manifest
std::vector<std::string> put_tiles(Engine& engine, std::span<const Layer> tiles,
                                   const fs::path& folder) {
  std::vector<std::pair<const Layer*, const IndexEntry*>> all;
  std::vector<std::size_t> memory;
  for (const Layer& layer : tiles) {
    for (const IndexEntry& entry : layer.entries()) {
      all.emplace_back(&layer, &entry);
      memory.push_back(2 * entry.size);
    }
  }
  const Stopwatch stopwatch;
  Progress progress{"write", 0, all.size(), 0, {}};
  std::vector<std::string> lines(all.size());
  std::mutex mutex;
  const auto copy = [&](const RunningJob& job) {
    if (engine.monitor().stop_requested()) throw Stopped();
    const IndexEntry& entry = *all[job.number].second;
    const Record record = all[job.number].first->map(entry);
    const std::string name = text_in(record, TileRecord::name);
    const std::span<const std::byte> bytes = record.array<std::byte>(TileRecord::file);
    put(folder / name, bytes);
    lines[job.number] = Json{{"file", name},
                             {"vertices", entry.info.count},
                             {"faces", entry.info.tag},
                             {"min", entry.info.bounds.low},
                             {"max", entry.info.bounds.high},
                             {"bytes", bytes.size()},
                             {"sha256", text_in(record, TileRecord::checksum)}}
                            .dump();
    const std::lock_guard lock(mutex);
    progress.advance(stopwatch.seconds(), 0);
    engine.monitor().progress(progress);
  };
  release_free_memory();
  // They mostly wait for the disk, so there are more of them than processors.
  run_within_budget(
      memory,
      std::max<std::uint64_t>(engine.resources().memory_bytes / 4, std::ranges::max(memory)),
      std::min(2 * engine.resources().threads, 8), 0, copy);
  engine.statistics().shared_seconds += stopwatch.seconds();
  return lines;
}

}  // namespace

std::string text_in(const Record& record, std::size_t array) {
  return {record.array<char>(array).begin(), record.array<char>(array).end()};
}

void require_own_folder(const fs::path& folder) {
  std::error_code ignored;
  if (!fs::exists(folder, ignored)) return;
  if (!fs::is_directory(folder, ignored))
    throw UsageError(folder.string() + ": tiles go into a folder, and this is a file",
                     "give -o another name");
  std::set<std::string> own;
  if (fs::is_regular_file(folder / manifest_name, ignored)) {
    // Only the names are kept, for a manifest can be large.
    const Json manifest = Json::parse(
        read_text_file(folder / manifest_name),
        [&](int depth, Json::parse_event_t event, Json& value) {
          if (depth != 2 || event != Json::parse_event_t::object_end) return true;
          if (value.contains("file") && value["file"].is_string())
            own.insert(value["file"].get<std::string>());
          return false;
        },
        false);
    own.insert({manifest_name, tileset_name});
    if (!manifest.is_object() || manifest.value("generator", Json()) != "Ashlar") own.clear();
  }
  for (const fs::path& file : list_folder(folder)) {
    if (!own.contains(file.filename()) || !fs::is_regular_file(file, ignored))
      throw UsageError(
          fmt::format("{} is no part of an earlier export, and would be lost", file.string()),
          "give -o a new folder, or move that away");
  }
}

std::size_t write_tile_folder(Engine& engine, std::span<const Layer> tiles, Json manifest,
                              const std::string& tileset, const fs::path& output) {
  if (!engine.leads()) throw Handover({tiles.back().id()});
  const Stopwatch stopwatch;
  const fs::path folder = (fs::weakly_canonical(fs::absolute(output)) / "").parent_path();
  const fs::path staged = temporary_name(folder, Fingerprint::of(tiles.back().id()).value());
  std::size_t count = 0;
  for (const fs::path& other : list_folder(folder.parent_path())) {
    if (other != staged && other != temporary_name(folder, 1) &&
        target_of_temporary(other.filename().native()) == folder.filename().native())
      discard(other);
  }
  create_folder(staged);
  try {
    std::string list;
    for (const std::string& line : put_tiles(engine, tiles, staged))
      list.append(count++ == 0 ? "\n    " : ",\n    ").append(line);
    if (!tileset.empty()) write_text_file(staged / tileset_name, tileset);
    manifest["generator"] = "Ashlar";
    std::string text = to_text(manifest);
    write_text_file(staged / manifest_name,
                    text.replace(text.size() - 2, 2, ",\n  \"tiles\": [" + list + "\n  ]\n}\n"));
    for (const char* name : {tileset_name, manifest_name}) remove_temporaries(staged / name);
    require_own_folder(folder);
    swap_in(staged, folder);
  } catch (const IoError&) {
    discard(staged);
    throw;
  }
  engine.statistics().add_stage("write", stopwatch.seconds());
  return count;
}

}  // namespace ashlar
