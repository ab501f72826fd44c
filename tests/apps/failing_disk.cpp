// Preloaded into the program, this makes the write, sync or rename numbered FAIL_AT fail with EIO.
#include <dlfcn.h>
#include <sys/types.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>

namespace {

std::atomic<long> calls = 0;

template <class Result, class... Arguments>
Result forward(const char* name, Arguments... arguments) {
  const char* doomed = std::getenv("FAIL_AT");
  if (doomed != nullptr && ++calls == std::atol(doomed)) {
    errno = EIO;
    return -1;
  }
  return reinterpret_cast<Result (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

extern "C" {

ssize_t pwrite(int file, const void* bytes, size_t size, off_t at) {
  return forward<ssize_t>("pwrite", file, bytes, size, at);
}
ssize_t pwrite64(int file, const void* bytes, size_t size, off_t at) {
  return forward<ssize_t>("pwrite64", file, bytes, size, at);
}
int fdatasync(int file) { return forward<int>("fdatasync", file); }
int rename(const char* from, const char* to) { return forward<int>("rename", from, to); }
}
