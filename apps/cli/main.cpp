// Runs one command, and turns a failure into a message and a status.
#include <csignal>
#include <cstdio>

#include "apps/cli/parser.hpp"
#include "src/base/error.hpp"

namespace {

int fail(const char* message, int status) {
  (void)std::fprintf(stderr, "ashlar: %s\n", message);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  using namespace ashlar;
  // A file size limit is then a failed write, with its message.
  (void)std::signal(SIGXFSZ, SIG_IGN);
  try {
    return cli::parse_and_run(argc, argv);
  } catch (const std::bad_alloc&) {
    return fail("the system has no more memory;\n  give a --memory that the job really has", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), exit_status_of(error));
  }
}
