// Preloaded into the program, this makes the file system misbehave as a shared one may.
//
// FAULT is "CALL ERRNO FIRST COUNT TEXT": of the calls of that name whose path holds the text, so
// many fail, from the one numbered FIRST. QUOTA_BLOCKS is a hard quota, and FILE_SYSTEM the type's
// number. The calls `renamed` and `linked` do their work, and fail all the same.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/quota.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <atomic>
#include <cerrno>
#include <cstdarg>
#include <cstdlib>
#include <sstream>
#include <string>

namespace {

std::atomic<long> matches = 0;

bool fails(const std::string& call, const std::string& path) {
  const char* fault = std::getenv("FAULT");
  std::string doomed, text;
  long code = 0, first = 0, count = 0;
  if (fault == nullptr ||
      !(std::istringstream(fault) >> doomed >> code >> first >> count >> text) || doomed != call ||
      path.find(text) == std::string::npos)
    return false;
  const long number = ++matches;
  if (number < first || number >= first + count) return false;
  errno = int(code);
  return true;
}

template <class Function>
Function* next(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

extern "C" {

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  if (fails("open", path) || ((flags & O_CREAT) != 0 && fails("create", path))) return -1;
  return next<int(const char*, int, ...)>("open")(path, flags, mode);
}

int stat(const char* path, struct stat* status) {
  return fails("stat", path) ? -1 : next<int(const char*, struct stat*)>("stat")(path, status);
}

int rename(const char* from, const char* to) {
  if (fails("rename", to)) return -1;
  const int result = next<int(const char*, const char*)>("rename")(from, to);
  return result == 0 && fails("renamed", to) ? -1 : result;
}

int symlink(const char* text, const char* path) {
  const int result = next<int(const char*, const char*)>("symlink")(text, path);
  return result == 0 && fails("linked", path) ? -1 : result;
}

int statfs(const char* path, struct statfs* system) {
  const int result = next<int(const char*, struct statfs*)>("statfs")(path, system);
  if (const char* type = std::getenv("FILE_SYSTEM")) system->f_type = std::strtol(type, nullptr, 0);
  return result;
}

int quotactl(int /*command*/, const char* /*device*/, int /*id*/, caddr_t answer) {
  const char* blocks = std::getenv("QUOTA_BLOCKS");
  if (blocks == nullptr) return -1;
  reinterpret_cast<dqblk*>(answer)->dqb_bhardlimit = std::atol(blocks);
  return 0;
}
}
