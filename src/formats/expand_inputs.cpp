#include <algorithm>
#include <set>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/formats/byte_source.hpp"
#include "src/formats/conf_set.hpp"
#include "src/formats/scan_format.hpp"
#include "src/formats/scan_reader.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

bool is_conf(const fs::path& path) { return format_extension(path) == ".conf"; }

bool is_folder(const fs::path& path) {
  std::error_code error;
  return fs::is_directory(path, error);
}

fs::path resolve(const fs::path& path) {
  std::error_code error;
  fs::path resolved = fs::weakly_canonical(path, error);
  if (error) throw IoError(path, "open", error.value());
  return resolved;
}

/// The same for every way to spell a file's path, and for its copies in other formats. Sets come
/// with such copies, and one read without its pose would land in the wrong place.
fs::path scan_identity(const fs::path& path) {
  return without_compression(resolve(path.parent_path()) / path.filename()).replace_extension();
}

std::vector<fs::path> visible_entries(const fs::path& folder) {
  std::vector<fs::path> entries = list_folder(folder);
  std::erase_if(entries,
                [](const fs::path& entry) { return entry.filename().string().starts_with('.'); });
  return entries;
}

void list_files(const fs::path& folder, std::set<fs::path>& visited, std::vector<fs::path>& files) {
  std::error_code error;
  // Links are followed, and may lead in a circle.
  if (!visited.insert(resolve(folder)).second) return;
  if (fs::exists(folder / "ashlar-store.json", error)) return;
  for (const fs::path& entry : visible_entries(folder)) {
    if (is_folder(entry)) {
      list_files(entry, visited, files);
    } else {
      files.push_back(entry);
    }
  }
}

std::vector<ScanSource> expand_folder(const fs::path& folder) {
  std::set<fs::path> visited;
  std::vector<fs::path> files;
  list_files(folder, visited, files);

  std::vector<ScanSource> scans;
  std::set<fs::path> in_sets;
  for (const fs::path& file : files) {
    if (is_conf(file) && looks_like_conf_set(file)) {
      for (const ScanSource& scan : read_conf_set(file)) {
        in_sets.insert(scan_identity(scan.path));
        scans.push_back(scan);
      }
    } else if (is_scan_file(file)) {
      scans.push_back({file, std::nullopt, std::nullopt});
    }
  }
  std::erase_if(scans, [&](const ScanSource& scan) {
    return !scan.pose && in_sets.contains(scan_identity(scan.path));
  });
  if (scans.empty()) {
    throw InputError(folder, "the folder holds no scans",
                     "name a folder with PLY, OFF, XYZ or .conf files, or the files themselves");
  }
  return scans;
}

std::vector<ScanSource> expand(const fs::path& input) {
  if (is_folder(input)) return expand_folder(input);
  if (is_conf(input)) return read_conf_set(input);
  return {{input, std::nullopt, std::nullopt}};
}

}  // namespace

std::vector<fs::path> list_scan_sets(const fs::path& folder) {
  std::vector<fs::path> sets;
  std::set<fs::path> in_sets;
  for (const fs::path& entry : visible_entries(folder)) {
    try {
      if (!is_folder(entry) && is_conf(entry) && looks_like_conf_set(entry)) {
        for (const ScanSource& scan : read_conf_set(entry))
          in_sets.insert(scan_identity(scan.path));
      } else if (!is_folder(entry) && !is_scan_file(entry)) {
        continue;
      }
    } catch (const Error&) {
      // Listed all the same, to fail on its own.
    }
    sets.push_back(entry);
  }
  std::erase_if(sets, [&](const fs::path& set) {
    return !is_folder(set) && !is_conf(set) && in_sets.contains(scan_identity(set));
  });
  return sets;
}

std::vector<ScanSource> expand_inputs(std::span<const fs::path> inputs) {
  std::vector<ScanSource> scans;
  for (const fs::path& input : inputs) {
    for (ScanSource& scan : expand(input)) {
      require_input_file(scan.path);
      scans.push_back(std::move(scan));
    }
  }
  return scans;
}

}  // namespace ashlar
