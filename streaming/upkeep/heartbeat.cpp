#include "streaming/upkeep/heartbeat.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <atomic>
#include <condition_variable>
#include <map>
#include <mutex>
#include <utility>

#include "src/base/stopwatch.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// More than the clocks' jitter, and less than a worker uses that only waits for its leader.
constexpr std::int64_t least_working_nanoseconds = 500'000;

std::int64_t nanoseconds_of(clockid_t clock) {
  timespec time{};
  ::clock_gettime(clock, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

/// For a heartbeat's thread: the processor time of all threads but the heartbeats.
std::int64_t working_nanoseconds() {
  static std::atomic<std::int64_t> of_all_beats = 0;
  thread_local std::int64_t counted = 0;
  const std::int64_t own = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID);
  return nanoseconds_of(CLOCK_PROCESS_CPUTIME_ID) -
         (of_all_beats += own - std::exchange(counted, own));
}

}  // namespace

Heartbeat::Heartbeat(fs::path file, Pulse pulse, bool stops_on_hang)
    : thread_([file = std::move(file), pulse, stops_on_hang](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any wake;
        std::int64_t worked = working_nanoseconds();
        Stopwatch since_work;
        while (!wake.wait_for(lock, stop, std::chrono::duration<double>(pulse.period),
                              [&] { return stop.stop_requested(); })) {
          if (const std::int64_t now = working_nanoseconds();
              now > worked + least_working_nanoseconds)
            std::tie(worked, since_work) = std::pair(now, Stopwatch());
          if (!stops_on_hang || since_work.seconds() < pulse.longest_hang)
            ::utimensat(AT_FDCWD, file.c_str(), nullptr, 0);
        }
      }) {}

bool has_lapsed(const fs::path& file, fs::file_time_type touched, double age, bool same_clock,
                const Pulse& pulse) {
  if (same_clock) return age >= pulse.longest_silence;
  // For the whole process, since a worker takes a new lease at each turn.
  static std::map<fs::path, std::pair<fs::file_time_type, Stopwatch>> watched;
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  auto& [seen, since] = watched.try_emplace(file, touched, Stopwatch()).first->second;
  if (std::exchange(seen, touched) != touched) since = {};
  return since.seconds() >= (age >= pulse.longest_silence ? pulse.proof() : pulse.longest_silence);
}

}  // namespace ashlar
