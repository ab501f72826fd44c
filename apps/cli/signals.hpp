#pragma once

namespace ashlar::cli {

/// From now on SIGTERM, SIGINT and SIGUSR1 end the program with status 75.
/// \param gracefully give it a few seconds to notice `stop_signalled` and tidy up
void catch_stop_signals(bool gracefully);

[[nodiscard]] bool stop_signalled();

}  // namespace ashlar::cli
