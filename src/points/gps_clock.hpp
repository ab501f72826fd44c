// What the times of a file's points count from.
#pragma once

#include <limits>

namespace ashlar {

inline constexpr double seconds_per_week = 604'800;
/// Adjusted standard GPS time is the seconds since 6 January 1980, less this.
inline constexpr double gps_adjustment = 1e9;

/// Seconds of the week run on past its end, if the survey does; but not for another week.
inline bool may_be_week_time(double time) { return time >= 0 && time < 2 * seconds_per_week; }

struct GpsClock {
  enum class Kind { unknown, weekly, dated };

  Kind kind = Kind::unknown;
  double zero = 0;  ///< Of a dated clock: the adjusted standard GPS time at which it shows 0.
  /// Seconds. A later time cannot count from there, whatever the file declares.
  double longest = std::numeric_limits<double>::infinity();

  /// The clock that a time is really on. Many files declare week time, and hold adjusted time.
  [[nodiscard]] GpsClock showing(double time) const {
    if (kind == Kind::weekly && !may_be_week_time(time)) return {Kind::dated};
    return time > longest ? GpsClock{} : *this;
  }

  /// Adjusted standard GPS time if the clock tells the date, and else the time as it is.
  [[nodiscard]] double adjusted(double time) const { return time + showing(time).zero; }
};

}  // namespace ashlar
