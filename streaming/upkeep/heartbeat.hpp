// Shows that a process is alive by touching a file, and tells from such a file whether another is.
#pragma once

#include <filesystem>
#include <thread>

namespace ashlar {

/// In seconds.
struct Pulse {
  double period = 2;
  /// A process that has used no processor for so long hangs in a call.
  double longest_hang = 30;
  double longest_silence = 60;

  /// A file that is watched for so long shows a beat, if it has any.
  [[nodiscard]] double proof() const { return 3.5 * period; }
};

class Heartbeat {
 public:
  /// \param stops_on_hang whether it pauses while the process hangs, so that others take over
  Heartbeat(std::filesystem::path file, Pulse pulse, bool stops_on_hang);

 private:
  std::jthread thread_;
};

/// Whether a file that is to be touched has lapsed. Its time may be by another machine's clock, as
/// on Lustre, so that alone proves nothing: it must also have stayed the same while this process
/// watched. \param age by our clock \param same_clock whether that is known to be the writer's too
[[nodiscard]] bool has_lapsed(const std::filesystem::path& file,
                              std::filesystem::file_time_type touched, double age, bool same_clock,
                              const Pulse& pulse);

}  // namespace ashlar
