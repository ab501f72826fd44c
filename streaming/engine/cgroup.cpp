#include "streaming/engine/cgroup.hpp"

#include <algorithm>
#include <charconv>
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

Words words_of(std::istream&& text) { return {std::istream_iterator<std::string>(text), {}}; }

std::optional<std::uint64_t> read_limit(const fs::path& file, std::size_t word = 0) {
  const Words words = words_of(std::ifstream(file));
  return word < words.size() ? parse_limit(words[word]) : std::nullopt;
}

bool lists(const std::string& commas, const std::string& name) {
  return ("," + commas + ",").find("," + name + ",") != std::string::npos;
}

/// The mount table writes blanks and backslashes in octal, as in `\040`.
fs::path unescape(std::string_view field) {
  std::string text;
  while (!field.empty()) {
    unsigned char code = 0;
    const bool escaped =
        field.size() >= 4 && field[0] == '\\' &&
        std::from_chars(field.data() + 1, field.data() + 4, code, 8).ptr == field.data() + 4;
    text += escaped ? char(code) : field[0];
    field.remove_prefix(escaped ? 4 : 1);
  }
  return text;
}

/// Version 2 is the hierarchy with no controller's name.
std::optional<fs::path> own_group(const fs::path& root, const std::string& controller) {
  std::ifstream table(root / "proc/self/cgroup");
  for (std::string line; std::getline(table, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second != std::string::npos &&
        lists(line.substr(first + 1, second - first - 1), controller)) {
      return line.substr(second + 1);
    }
  }
  return std::nullopt;
}

/// The folders of the process's group and of its ancestors, in every mount that shows the group.
std::vector<fs::path> group_folders(const fs::path& root, const std::string& controller) {
  const std::optional<fs::path> group = own_group(root, controller);
  if (!group) return {};
  std::vector<fs::path> folders;
  std::ifstream table(root / "proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    // id parent device subtree mount-point options [tags...] - type source controllers
    const Words words = words_of(std::istringstream(line));
    const auto dash = std::find(words.begin(), words.end(), "-");
    if (dash - words.begin() < 6 || words.end() - dash < 3) continue;
    const bool matches = controller.empty()
                             ? dash[1] == "cgroup2"
                             : dash[1] == "cgroup" && lists(words.back(), controller);
    if (!matches) continue;
    // A container often has only its own subtree mounted.
    const fs::path below = group->lexically_relative(unescape(words[3]));
    if (below.empty() || *below.begin() == "..") continue;
    folders.push_back(root / unescape(words[4]).relative_path());
    for (const fs::path& name : below) folders.push_back(folders.back() / name);
  }
  return folders;
}

std::optional<std::uint64_t> whole_cpus(std::optional<std::uint64_t> quota,
                                        std::optional<std::uint64_t> period) {
  if (!quota || !period) return std::nullopt;
  return (*quota - 1) / *period + 1;
}

void tighten(std::optional<std::uint64_t>& limit, std::optional<std::uint64_t> other) {
  if (other) limit = std::min(limit.value_or(*other), *other);
}

}  // namespace

CgroupLimits read_cgroup_limits(const fs::path& root) {
  CgroupLimits limits;
  for (const fs::path& group : group_folders(root, "")) {
    tighten(limits.cpus,
            whole_cpus(read_limit(group / "cpu.max"), read_limit(group / "cpu.max", 1)));
    tighten(limits.memory_bytes, read_limit(group / "memory.max"));
    // Above this one a process is not killed, but slowed to a crawl.
    tighten(limits.memory_bytes, read_limit(group / "memory.high"));
  }
  for (const fs::path& group : group_folders(root, "cpu")) {
    tighten(limits.cpus, whole_cpus(read_limit(group / "cpu.cfs_quota_us"),
                                    read_limit(group / "cpu.cfs_period_us")));
  }
  for (const fs::path& group : group_folders(root, "memory")) {
    tighten(limits.memory_bytes, read_limit(group / "memory.limit_in_bytes"));
  }
  return limits;
}

std::optional<std::uint64_t> parse_limit(std::string_view text) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || value == 0) return std::nullopt;
  return value;
}

}  // namespace ashlar
