// Pairs the patches of different views, and sums the normal equations of their distances, point to
// plane. See docs/developers/alignment.md.
#pragma once

#include <array>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "src/align/motion.hpp"
#include "src/align/planar_patches.hpp"
#include "src/geometry/bounds_tree.hpp"

namespace ashlar::align {

/// A part of the normal equations. Those of one pair of bodies add up.
struct Link {
  std::uint32_t first = 0, second = 0;  ///< Of the rows and of the columns; `first <= second`.
  Block block = {};
  Motion gradient = {};  ///< Where both are the same body.
};

/// How many matches lay how far apart, in equal steps of the logarithm.
struct GapCounts {
  static constexpr int per_octave = 16, octaves = 24;
  std::array<std::uint64_t, std::size_t{per_octave}* octaves> counts = {};

  /// \param share of the reach
  void add(double share);
  void add(const GapCounts& other);
  /// As a share of the reach; 0 if there were no matches.
  [[nodiscard]] double median() const;
};

/// In world units.
struct MatchOptions {
  double reach = 0;  ///< Patches that lie farther apart along their normal are not paired.
  double scale = 0;  ///< A pair so far apart has a quarter of the weight (Geman and McClure).
};

class Equations {
 public:
  static constexpr std::size_t bytes_per_link = 2 * sizeof(Link) + 64;

  Equations(std::span<const Body> bodies, MatchOptions options)
      : bodies_(bodies), options_(options) {}

  /// \param a, b where the bodies' motions have put them
  void add(const Patch& a, const Patch& b);
  /// That the second body moves a place along a direction as the first does.
  void tie(std::uint32_t first, std::uint32_t second, const Motion& first_lever,
           const Motion& second_lever, double weight);

  [[nodiscard]] std::size_t links() const { return links_.size(); }
  [[nodiscard]] std::vector<Link> take_links();
  [[nodiscard]] GapCounts take_gaps() { return std::exchange(gaps_, {}); }

 private:
  struct Term {
    std::uint32_t body = 0;
    Motion lever = {};
  };
  void add_row(std::span<const Term> terms, double residual, double weight);

  std::span<const Body> bodies_;
  MatchOptions options_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, Link> links_;
  GapCounts gaps_;
};

/// Finds the partners of some patches among any number of others.
class Matcher {
 public:
  /// Of a patch. However many views see a place, the equations then stay sparse.
  static constexpr std::size_t most_partners = 4;
  static constexpr std::size_t bytes_per_patch =
      (1 + most_partners) * (sizeof(Patch) + 16) + sizeof(Bounds) + BoundsTree::bytes_per_box;

  Matcher(std::span<const Patch> own, std::span<const Pose> corrections, double reach);

  /// \param others as they were fitted; the own ones too
  void offer(std::span<const Patch> others);
  void add_to(Equations& equations) const;

 private:
  struct Partner {
    std::uint64_t rank = UINT64_MAX;  ///< Of the pair of views.
    double distance = 0;
    Patch patch;
  };
  void consider(std::size_t own, const Patch& other);

  std::span<const Pose> corrections_;
  double reach_;
  std::vector<Patch> own_;
  BoundsTree tree_;
  std::vector<std::array<Partner, most_partners>> partners_;
};

}  // namespace ashlar::align
