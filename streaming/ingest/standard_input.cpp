#include "streaming/ingest/standard_input.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>

#include "src/base/file.hpp"
#include "src/base/hash.hpp"
#include "storage/store.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

bool is_dash(const fs::path& input) { return input == "-" || input == "/dev/stdin"; }

std::vector<fs::path> copies_in(const fs::path& folder) {
  std::vector<fs::path> files = list_folder(folder);
  std::erase_if(files, [](const fs::path& file) {
    return !file.filename().native().starts_with(spool_prefix);
  });
  return files;
}

fs::path spool(const fs::path& folder) {
  create_folder(folder);
  remove_temporaries(folder / spool_prefix);
  AtomicFile copy(folder / spool_prefix);
  Fingerprint content;
  std::string block(1 << 20, '\0');
  // fread fills whole blocks however the pipe delivers them, so the fingerprint is repeatable.
  for (std::size_t got = 0; ::isatty(STDIN_FILENO) == 0 &&
                            (got = std::fread(block.data(), 1, block.size(), stdin)) > 0;) {
    content.add(std::string_view(block).substr(0, got));
    copy.append(std::string_view(block).substr(0, got));
  }
  if (std::ferror(stdin) != 0) throw IoError("standard input", "read", errno);
  const std::vector<fs::path> earlier = copies_in(folder);
  if (content == Fingerprint{}) {
    if (earlier.size() == 1) return earlier[0];
    throw InputError("standard input is empty", "pipe a scan into the command, or name a file");
  }
  fs::path name = folder / (spool_prefix + content.hex());
  // Left untouched if it is there, since its times are part of what earlier work is known by.
  if (!fs::exists(name)) copy.commit_as(name);
  for (const fs::path& other : earlier) {
    if (other != name) fs::remove(other);
  }
  return name;
}

}  // namespace

bool names_standard_input(std::span<const fs::path> inputs) {
  return std::any_of(inputs.begin(), inputs.end(), is_dash);
}

std::vector<fs::path> spool_standard_input(std::span<const fs::path> inputs,
                                           const fs::path& folder) {
  std::vector<fs::path> paths(inputs.begin(), inputs.end());
  if (names_standard_input(inputs))
    std::replace_if(paths.begin(), paths.end(), is_dash, spool(folder));
  return paths;
}

SpooledInputs::SpooledInputs(std::span<const fs::path> inputs) {
  if (names_standard_input(inputs)) folder_ = temporary_name(fs::temp_directory_path() / "ashlar");
  try {
    paths_ = spool_standard_input(inputs, folder_);
  } catch (const Error&) {
    ::rmdir(folder_.c_str());
    throw;
  }
}

SpooledInputs::~SpooledInputs() {
  std::error_code ignored;
  if (!folder_.empty()) fs::remove_all(folder_, ignored);
}

}  // namespace ashlar
