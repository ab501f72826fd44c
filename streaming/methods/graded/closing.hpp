// Where a closed site gets its sides and its base.
#pragma once

#include <optional>

#include "src/methods/graded/closure.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar::graded {

struct FootprintRecord {
  Array<FootprintShape> shape = {};
  Array<FootprintCell> cells = {};
  ASHLAR_FIELDS(shape, cells)
};
using FootprintLayer = Layer<FootprintRecord>;

class Closing {
 public:
  /// On the rim of an open mesh, if one is given and it is of terrain. Else in a box around the
  /// scan.
  Closing(Engine& engine, const Survey& survey, const Lattice& finest,
          const std::optional<StoredMesh>& open);

  /// That of the sides and the base, where the solid is not thin.
  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] std::optional<double> base() const {
    return footprint_ ? std::optional(shape_.base) : std::nullopt;
  }
  /// Holds all that a level is wanted for, in its voxels. Empty if it is not.
  [[nodiscard]] Bounds wanted_on(int level) const;

  /// For the stages that call `with`.
  [[nodiscard]] Fingerprint fingerprint() const { return fingerprint_of(box_); }
  [[nodiscard]] std::vector<AnyLayer> layers() const;
  [[nodiscard]] std::size_t memory_bytes() const {
    return footprint_ ? footprint_->largest_record() : 0;
  }
  /// \param origin of the voxels that `use` asks about
  void with(double voxel, Vec3l origin, const std::function<void(const Closure&)>& use) const;

 private:
  Lattice finest_;
  int level_ = 0;
  Bounds box_;
  std::optional<FootprintLayer> footprint_;
  FootprintShape shape_;
};

}  // namespace ashlar::graded
