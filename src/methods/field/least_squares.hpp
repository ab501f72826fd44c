// The normal equations of smoothness and point constraints (Sharf et al., Eq. 4), factorised by
// CHOLMOD.
#pragma once

#include <memory>

#include "src/methods/field/dual_mesh.hpp"

namespace ashlar::field {

/// Asks that the field have a value at a point.
struct Row {
  Tetrahedron nodes;
  Weights shares;
  double target = 0;
  double weight = 0;  ///< Of the squared miss.
};

class LeastSquares {
 public:
  /// \pre some row has weight
  LeastSquares(const DualMesh& mesh, std::span<const Row> rows);
  ~LeastSquares();

  /// Updates the factorisation, or downdates it by rows that it has.
  void add(std::span<const Row> rows) { change(rows, true); }
  void remove(std::span<const Row> rows) { change(rows, false); }
  [[nodiscard]] std::vector<double> solve() const;

 private:
  void change(std::span<const Row> rows, bool adding);

  struct Cholmod;
  std::unique_ptr<Cholmod> cholmod_;
  std::vector<double> right_;
};

}  // namespace ashlar::field
