#pragma once

namespace ashlar::cli {

/// \return the exit status \throws what the command does
int parse_and_run(int argc, char** argv);

}  // namespace ashlar::cli
