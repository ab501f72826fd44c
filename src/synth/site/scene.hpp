// A place with a known surface: what stands where, what a ray hits, and what is nearest.
// Lengths are metres, and z is up.
#pragma once

#include <optional>
#include <vector>

#include "src/synth/site/ground.hpp"
#include "src/synth/site/solids.hpp"

namespace ashlar::site {

/// The numbers are those in the mesh of the true surface.
enum class Kind : std::uint8_t { ground = 0, building = 1, column = 2, statue = 3, plinth = 4 };

struct Nearest {
  double distance;
  Kind kind;
};

class Scene {
 public:
  /// Metres. Each house of a village has a square plot to itself.
  static constexpr double plot_side = 24;
  /// No roof reaches this z.
  static constexpr double sky = 15;

  /// 90 m square: a statue on a plinth at x = y = 0, eight columns, and twelve houses around them.
  [[nodiscard]] static Scene courtyard();
  /// As many whole plots as fit. Their houses are made when asked for, so any size takes no memory.
  [[nodiscard]] static Scene village(double side);

  [[nodiscard]] const Ground& ground() const { return ground_; }
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  /// The statue stands on the middle of its top.
  [[nodiscard]] const std::optional<Block>& plinth() const { return plinth_; }
  [[nodiscard]] Vec3d statue_foot() const;
  [[nodiscard]] Bounds bounds() const;

  /// Visits at least the houses that meet the box in plan.
  template <class Visit>
  void for_houses(const Bounds& box, const Visit& visit) const {
    for (const Block& house : houses_) visit(house);
    if (plots_ == 0) return;
    for (int row = plot_at(box.low.y); row <= plot_at(box.high.y); ++row) {
      for (int file = plot_at(box.low.x); file <= plot_at(box.high.x); ++file) {
        visit(house_on_plot(file, row));
      }
    }
  }

  /// The range of the first hit, or `limit` if there is none before that.
  /// \pre the ray starts in the open air
  [[nodiscard]] double cast(const Ray& ray, double limit) const;
  /// Of the surface that meets the air: not the ground under a house, nor a wall under the ground.
  [[nodiscard]] Nearest nearest(Vec3d p) const;

 private:
  explicit Scene(double side) : ground_{side / 2} {}
  [[nodiscard]] int plot_at(double coordinate) const;
  [[nodiscard]] Block house_on_plot(int file, int row) const;

  Ground ground_;
  int plots_ = 0;  ///< Along each side.
  std::vector<Block> houses_;
  std::vector<Column> columns_;
  std::optional<Block> plinth_;
};

}  // namespace ashlar::site
