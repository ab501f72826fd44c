#include "src/methods/field/least_squares.hpp"

#include <cholmod.h>
#include <new>
#include <utility>

namespace ashlar::field {

struct LeastSquares::Cholmod {
  Cholmod() {
    cholmod_start(&common);
    common.print = 0;
    // The supernodal method calls BLAS, whose rounding depends on the processor.
    common.supernodal = CHOLMOD_SIMPLICIAL;
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_AMD;
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;
  ~Cholmod() {
    cholmod_free_factor(&factor, &common);
    cholmod_finish(&common);
  }

  /// The matrices are positive definite by construction, so only memory can fail.
  void check() const {
    if (common.status < CHOLMOD_OK) throw std::bad_alloc();
  }

  struct Entries {
    void add(int row, int column, double value) {
      rows.push_back(row);
      columns.push_back(column);
      values.push_back(value);
    }
    std::vector<int> rows, columns;
    std::vector<double> values;
  };

  /// Sums the entries that share a place. \param upper whether they are half of a symmetric matrix
  auto sparse(Entries entries, std::size_t height, std::size_t width, bool upper) {
    cholmod_triplet triplet{height,
                            width,
                            entries.values.size(),
                            entries.values.size(),
                            entries.rows.data(),
                            entries.columns.data(),
                            entries.values.data(),
                            nullptr,
                            int(upper),
                            CHOLMOD_INT,
                            CHOLMOD_REAL,
                            CHOLMOD_DOUBLE};
    const auto release = [this](cholmod_sparse* matrix) { cholmod_free_sparse(&matrix, &common); };
    std::unique_ptr<cholmod_sparse, decltype(release)> matrix(
        cholmod_triplet_to_sparse(&triplet, 0, &common), release);
    check();
    return matrix;
  }

  cholmod_common common{};
  cholmod_factor* factor = nullptr;
};

LeastSquares::LeastSquares(const DualMesh& mesh, std::span<const Row> rows)
    : cholmod_(std::make_unique<Cholmod>()), right_(mesh.nodes.size()) {
  std::vector<std::vector<std::pair<std::uint32_t, double>>> upper(right_.size());
  const auto add_block = [&](const Tetrahedron& nodes, auto entry) {
    for (int k = 0; k < 16; ++k) {
      if (nodes[k / 4] > nodes[k % 4]) continue;
      auto& column = upper[nodes[k % 4]];
      auto place =
          std::ranges::find(column, nodes[k / 4], &std::pair<std::uint32_t, double>::first);
      (place != column.end() ? place->second : column.emplace_back(nodes[k / 4], 0).second) +=
          entry(k / 4, k % 4);
    }
  };
  for (const Tetrahedron& corners : mesh.tetrahedra)
    add_block(corners,
              [element = mesh.element(corners)](int i, int j) { return element.stiffness(i, j); });
  for (const Row& row : rows) {
    add_block(row.nodes, [&](int i, int j) { return row.weight * row.shares[i] * row.shares[j]; });
    for (int i = 0; i < 4; ++i) right_[row.nodes[i]] += row.weight * row.target * row.shares[i];
  }
  Cholmod::Entries entries;
  for (std::size_t column = 0; column < upper.size(); ++column) {
    for (const auto& [row, value] : std::exchange(upper[column], {}))
      entries.add(int(row), int(column), value);
  }
  const auto matrix = cholmod_->sparse(std::move(entries), right_.size(), right_.size(), true);
  cholmod_->factor = cholmod_analyze(matrix.get(), &cholmod_->common);
  cholmod_->check();
  cholmod_factorize(matrix.get(), cholmod_->factor, &cholmod_->common);
  cholmod_->check();
}

LeastSquares::~LeastSquares() = default;

void LeastSquares::change(std::span<const Row> rows, bool adding) {
  if (rows.empty()) return;
  // The rows of an update must be in the factor's own order.
  std::vector<int> place(right_.size());
  for (int i = 0; i < int(place.size()); ++i)
    place[static_cast<const int*>(cholmod_->factor->Perm)[i]] = i;
  Cholmod::Entries entries;
  for (const Row& row : rows) {
    for (int i = 0; i < 4; ++i) {
      entries.add(place[row.nodes[i]], int(&row - rows.data()),
                  std::sqrt(row.weight) * row.shares[i]);
      right_[row.nodes[i]] += (adding ? 1 : -1) * row.weight * row.target * row.shares[i];
    }
  }
  const auto matrix = cholmod_->sparse(std::move(entries), right_.size(), rows.size(), false);
  cholmod_updown(int(adding), matrix.get(), cholmod_->factor, &cholmod_->common);
  cholmod_->check();
}

std::vector<double> LeastSquares::solve() const {
  std::vector<double> values = right_;
  cholmod_dense right{values.size(), 1,       values.size(), values.size(),
                      values.data(), nullptr, CHOLMOD_REAL,  CHOLMOD_DOUBLE};
  cholmod_dense* solution = cholmod_solve(CHOLMOD_A, cholmod_->factor, &right, &cholmod_->common);
  cholmod_->check();
  std::copy_n(static_cast<const double*>(solution->x), values.size(), values.begin());
  cholmod_free_dense(&solution, &cholmod_->common);
  return values;
}

}  // namespace ashlar::field
