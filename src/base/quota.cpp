#include "src/base/quota.hpp"

#include <mntent.h>
#include <sys/quota.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <sstream>
#include <string>

#include "src/base/command.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr long nfs_magic = 0x6969, lustre_magic = 0x0bd00bd0;
/// A quota server that is down must not hold up the run.
constexpr double patience_seconds = 5;
constexpr double block_bytes = 1024;

struct Mount {
  std::string device, folder;
};

Mount mount_of(const fs::path& folder) {
  std::error_code ignored;
  const std::string path = fs::weakly_canonical(folder, ignored) / "";
  Mount found;
  FILE* table = ::setmntent("/proc/self/mounts", "r");
  if (table == nullptr) return found;
  mntent entry{};
  for (std::array<char, 8192> text{}; ::getmntent_r(table, &entry, text.data(), text.size());) {
    if (path.starts_with((fs::path(entry.mnt_dir) / "").native()) &&
        std::string_view(entry.mnt_dir).size() >= found.folder.size())
      found = {entry.mnt_fsname, entry.mnt_dir};
  }
  ::endmntent(table);
  return found;
}

double left_of(double limit, double used) {
  return limit > 0 ? std::max(0.0, limit - used) : INFINITY;
}

double ask_kernel(const Mount& mount, int kind, unsigned id) {
  dqblk quota{};
  if (::quotactl(int(QCMD(unsigned(Q_GETQUOTA), kind)), mount.device.c_str(), int(id),
                 reinterpret_cast<char*>(&quota)) != 0)
    return INFINITY;
  return left_of(double(quota.dqb_bhardlimit) * block_bytes, double(quota.dqb_curspace));
}

/// Both tools print the mount's folder, and then the blocks used, the soft limit and the hard one.
double ask_tool(const Mount& mount, const std::vector<std::string>& command) {
  const std::string output = run_command(command, patience_seconds).output;
  const std::size_t row = output.rfind(mount.folder);
  if (row == std::string::npos) return INFINITY;
  std::string used, soft, hard;
  std::istringstream(output.substr(row + mount.folder.size())) >> used >> soft >> hard;
  return block_bytes * left_of(std::atof(hard.c_str()), std::atof(used.c_str()));
}

}  // namespace

double bytes_left_in_quota(const fs::path& folder) {
  struct statfs system {};
  struct stat status {};
  if (::statfs(folder.c_str(), &system) != 0 || ::stat(folder.c_str(), &status) != 0)
    return INFINITY;
  const Mount mount = mount_of(folder);
  const auto ask = [&](int kind, const char* flag, unsigned id) {
    if (system.f_type == lustre_magic)
      return ask_tool(mount, {"lfs", "quota", "-q", flag, std::to_string(id), mount.folder});
    if (system.f_type == nfs_magic)
      return ask_tool(mount, {"quota", "--verbose", "--no-wrap", "--show-mntpoint", "--hide-device",
                              "--filesystem=" + mount.folder, flag, std::to_string(id)});
    return ask_kernel(mount, kind, id);
  };
  const unsigned group = (status.st_mode & S_ISGID) != 0 ? status.st_gid : ::getegid();
  return std::min(ask(USRQUOTA, "-u", ::geteuid()), ask(GRPQUOTA, "-g", group));
}

}  // namespace ashlar
