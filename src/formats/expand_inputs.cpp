#include <algorithm>
#include <set>

#include "src/base/error.hpp"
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

void list_files(const fs::path& folder, std::set<fs::path>& visited, std::vector<fs::path>& files) {
  std::error_code error;
  // Links are followed, and may lead in a circle.
  if (!visited.insert(resolve(folder)).second) return;
  if (fs::exists(folder / "ashlar-store.json", error)) return;
  std::vector<fs::path> entries;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) {
    if (!it->path().filename().string().starts_with('.')) entries.push_back(it->path());
  }
  if (error) throw IoError(folder, "list the folder", error.value());
  std::sort(entries.begin(), entries.end());
  for (const fs::path& entry : entries) {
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
