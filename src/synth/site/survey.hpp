// The rays that an instrument sends into a site, and what comes back. Each ray has a number and
// depends on no other, so that they can be shot in any order, in constant memory.
#pragma once

#include "src/synth/site/options.hpp"

namespace ashlar::site {

/// With the offset, and with the error of the pose.
struct Return {
  Vec3d position;
  Vec3d sight;  ///< The unit vector towards the instrument.
};

/// From tripods: three stations 1.6 m up, each with a square grid of angles from 60 degrees down to
/// 35 up. Their noise doubles from the station to the end of their range, 45 m.
/// A drive: 20 turns of 32 rings, 1.8 m up, from 25 degrees down to 15 up and as far. Each is
/// misplaced by 2 cm. Both fit their steps to give about `points` returns.
/// From the air: exactly `points` returns, each at its own lean of up to 12 degrees, as where
/// strips overlap. All noise lies along the rays.
class Survey {
 public:
  /// \throws UsageError
  explicit Survey(const SynthOptions& options);

  /// Where the instrument believed that it stood, offset included. A flight has none.
  [[nodiscard]] std::vector<Vec3d> stations() const;
  /// The stations have equal runs of them, in order.
  [[nodiscard]] std::uint64_t rays() const;
  /// Nothing if the ray hits nothing in range.
  [[nodiscard]] std::optional<Return> shoot(std::uint64_t number) const;
  /// The box of the scene, offset included.
  [[nodiscard]] Bounds bounds() const;

 private:
  struct Station {
    Vec3d position;
    Vec3d pose_error;
    double heading;  ///< Of its first ray, in turns.
  };

  void fit_steps();
  [[nodiscard]] Ray station_ray(std::uint64_t number) const;
  [[nodiscard]] Ray flight_ray(std::uint64_t number, Random& random) const;

  Scene scene_;
  Platform platform_;
  std::uint64_t points_;
  double noise_;
  Vec3d offset_;
  std::uint64_t first_seed_;
  std::vector<Station> stations_;
  std::uint64_t rings_ = 0;  ///< Or a flight's scan lines.
  std::uint64_t steps_ = 0;  ///< In a turn.
};

}  // namespace ashlar::site
