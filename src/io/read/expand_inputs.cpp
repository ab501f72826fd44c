#include "src/io/read/expand_inputs.hpp"

#include <algorithm>
#include <set>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/conf_set.hpp"
#include "src/io/read/depth/depth_folder.hpp"
#include "src/io/read/manifest.hpp"
#include "src/io/read/ply/ply_file.hpp"
#include "src/io/read/scan_format.hpp"
#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

bool is_conf(const fs::path& path) { return format_extension(path) == ".conf"; }

bool is_manifest(const fs::path& path) { return format_extension(path) == ".json"; }

/// Other programs use that name too, for what is no manifest.
bool is_sound_manifest(const fs::path& path) try {
  return !read_manifest(path).empty();
} catch (const InputError&) {
  return false;
}

/// Whether a file that was found in a folder speaks for the scans that it names.
bool is_set(const fs::path& path) {
  std::error_code error;
  if (path.filename() == "scans.json")
    return !fs::exists(path.parent_path() / "ashlar-scans.json", error) && is_sound_manifest(path);
  return path.filename() == "ashlar-scans.json" || (is_conf(path) && looks_like_conf_set(path));
}

std::vector<ScanSource> read_set(const fs::path& path) {
  return is_manifest(path) ? read_manifest(path) : read_conf_set(path);
}

bool is_folder(const fs::path& path) {
  std::error_code error;
  const bool folder = fs::is_directory(path, error);
  // Or all the scans below it would be passed over in silence.
  if (is_passing(error.value())) throw IoError(path, "open", error.value());
  return folder;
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

bool is_own_mesh(const fs::path& file) try {
  return format_extension(file) == ".ply" && PlyFile(file).header().made_by_ashlar;
} catch (const InputError&) {
  return false;  // It fails when it is read.
}

bool is_loose_scan(const fs::path& file) {
  return !is_depth_side_file(file) && is_scan_file(file) && !is_own_mesh(file);
}

/// Lists files, and each folder of depth images before its files.
void list_files(const fs::path& folder, std::set<fs::path>& visited, std::vector<fs::path>& files) {
  std::error_code error;
  // Links are followed, and may lead in a circle.
  if (!visited.insert(resolve(folder)).second) return;
  if (fs::exists(folder / "ashlar-store.json", error)) return;
  if (is_depth_folder(folder)) files.push_back(folder);
  for (const fs::path& entry : visible_entries(folder)) {
    if (is_folder(entry)) {
      list_files(entry, visited, files);
    } else {
      files.push_back(entry);
    }
  }
}

/// Notes the scans that a bad set names, as far as its lines show them.
void note_named_scans(const fs::path& set, std::set<fs::path>& in_sets) try {
  InputStream input(set, Content::text);
  for (Fields fields; read_fields(input, fields);) {
    if (fields.size() < 2 || fields[0] != "bmesh") continue;
    const std::string_view last = fields[fields.size() < 9 ? 1 : fields.size() - 8];
    const std::string_view name(fields[1].begin(), last.end());
    in_sets.insert(scan_identity(set.parent_path() / name));
  }
} catch (const InputError&) {
  // The set has been reported already.
}

class Expansion {
 public:
  explicit Expansion(const OnBadInput& on_bad) : on_bad_(on_bad) {}

  void add_input(const fs::path& input) {
    std::error_code error;
    attempt(input, [&] {
      if (input.native().starts_with('@') && !fs::exists(input, error)) {
        add_list(input.native().substr(1));
      } else if (is_folder(input)) {
        add_folder(input);
      } else {
        add(is_conf(input) || is_manifest(input) ? read_set(input)
                                                 : std::vector<ScanSource>{{input}});
      }
    });
  }

  std::vector<ScanSource> take() { return std::move(scans_); }

 private:
  template <class Step>
  bool attempt(const fs::path& path, const Step& step) {
    try {
      step();
      return true;
    } catch (const InputError& error) {
      if (!on_bad_) throw;
      on_bad_(path, error);
      return false;
    }
  }

  void add(const std::vector<ScanSource>& scans) {
    for (const ScanSource& scan : scans) {
      if (attempt(scan.path, [&] { require_input_file(scan.path); })) scans_.push_back(scan);
    }
  }

  void add_list(const fs::path& list, int depth = 0) {
    constexpr int deepest = 16;
    InputStream input(list, Content::text);
    if (depth == deepest || !lists_.insert(resolve(list)).second) {
      throw InputError(list, "the list is named twice, or nested more than 16 deep",
                       "name each list once");
    }
    bool any = false;
    for (std::string_view line; input.read_line(line);) {
      line = trim(line);
      if (line.empty() || line.starts_with('#')) continue;
      any = true;
      const bool nested = line.starts_with('@');
      const fs::path named = fs::absolute(list).parent_path() / line.substr(nested ? 1 : 0);
      if (nested) {
        attempt(named, [&] { add_list(named, depth + 1); });
      } else {
        add_input(named);
      }
    }
    if (!any) throw InputError(list, "the list names no inputs", "write one input a line");
  }

  void add_folder(const fs::path& folder) {
    std::set<fs::path> visited;
    std::vector<fs::path> files;
    list_files(folder, visited, files);

    std::vector<ScanSource> named;
    std::vector<ScanSource> scans;
    std::set<fs::path> in_sets;
    std::vector<std::string> untrusted;
    bool all_sound = true;
    for (const fs::path& file : files) {
      const bool sound = attempt(file, [&] {
        if (is_folder(file)) {
          for (const ScanSource& frame : read_depth_folder(file)) scans.push_back(frame);
        } else if (is_set(file)) {
          for (const ScanSource& scan : read_set(file)) {
            in_sets.insert(scan_identity(scan.path));
            named.push_back(scan);
          }
        } else if (is_loose_scan(file)) {
          scans.push_back({file});
        }
      });
      if (!sound && is_conf(file)) note_named_scans(file, in_sets);
      // Which files a bad manifest speaks for is unknown, so none beside or below it is trusted.
      if (!sound && is_manifest(file)) untrusted.push_back((file.parent_path() / "").string());
      all_sound = all_sound && sound;
    }
    std::erase_if(scans, [&](const ScanSource& scan) {
      const auto holds = [&](const std::string& top) {
        return scan.path.native().starts_with(top);
      };
      return in_sets.contains(scan_identity(scan.path)) || std::ranges::any_of(untrusted, holds);
    });
    scans.insert(scans.begin(), named.begin(), named.end());
    if (scans.empty() && all_sound) {
      throw InputError(
          folder, "the folder holds no scans",
          "files with an unusual extension are read only when they are named, so name them");
    }
    add(scans);
  }

  const OnBadInput& on_bad_;
  std::set<fs::path> lists_;
  std::vector<ScanSource> scans_;
};

}  // namespace

std::vector<fs::path> list_scan_sets(const fs::path& folder) {
  if (is_depth_folder(folder)) return {folder};
  std::vector<fs::path> sets;
  std::set<fs::path> in_sets;
  for (const fs::path& entry : visible_entries(folder)) {
    try {
      if (!is_folder(entry) && is_set(entry)) {
        for (const ScanSource& scan : read_set(entry)) in_sets.insert(scan_identity(scan.path));
      } else if (!is_folder(entry) && !is_loose_scan(entry)) {
        continue;
      }
    } catch (const Error&) {
      // Listed all the same, to fail on its own.
    }
    sets.push_back(entry);
  }
  std::erase_if(sets, [&](const fs::path& set) {
    return !is_folder(set) && !is_conf(set) && !is_manifest(set) &&
           in_sets.contains(scan_identity(set));
  });
  return sets;
}

bool lacks_scans(const fs::path& folder) try {
  std::set<fs::path> visited;
  std::vector<fs::path> files;
  list_files(folder, visited, files);
  return std::ranges::none_of(files, [](const fs::path& file) {
    return is_folder(file) || is_set(file) || is_loose_scan(file);
  });
} catch (const InputError&) {
  // What cannot be told is left to fail on its own.
  return false;
}

std::vector<ScanSource> expand_inputs(std::span<const fs::path> inputs, const OnBadInput& on_bad) {
  Expansion expansion(on_bad);
  for (const fs::path& input : inputs) expansion.add_input(input);
  return expansion.take();
}

std::vector<ScanSource> expand_inputs(std::span<const fs::path> inputs) {
  return expand_inputs(inputs, nullptr);
}

}  // namespace ashlar
