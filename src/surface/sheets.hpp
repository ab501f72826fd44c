// Joins patches into sheets, within which their signs agree.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "src/base/union_find.hpp"
#include "src/surface/patches.hpp"

namespace ashlar {

/// Of a link's pairs, the excess of one opinion over the other. At a junction it is nil.
inline constexpr float least_purity = 0.4F;

/// A link, between the patches of those numbers.
struct SheetLink {
  std::uint32_t a, b;
  float net, total;
};

/// Member 2i is patch i as it is, and 2i + 1 the same turned over.
class Sheets {
 public:
  explicit Sheets(std::size_t patches) : sets_(2 * patches), size_(patches) {}
  [[nodiscard]] std::size_t size() const { return size_; }
  std::uint32_t of(std::uint32_t patch) { return sets_.find(2 * patch) / 2; }
  /// 1 if the patch is as its sheet is, else -1.
  float sign(std::uint32_t patch) { return sets_.find(2 * patch) % 2 == 0 ? 1 : -1; }
  void join(std::uint32_t a, std::uint32_t b, bool opposed) {
    if (of(a) == of(b)) return;
    sets_.unite(2 * a, 2 * b + unsigned(opposed));
    sets_.unite(2 * a + 1, 2 * b + unsigned(!opposed));
  }

 private:
  UnionFind sets_;
  std::size_t size_;
};

/// Sorts the patches by their `id`. Links to others are left out.
[[nodiscard]] std::vector<SheetLink> number_links(std::vector<Patch>& patches,
                                                  std::vector<PatchLink> links);

/// The surest links count first. Before weak ones do, the sheets that lean one way are joined.
/// \param leaning of a patch, from -1 to 1: how well it agrees with some common side
[[nodiscard]] Sheets find_sheets(std::span<const Patch> patches, std::vector<SheetLink> edges,
                                 const std::function<float(std::uint32_t)>& leaning);

}  // namespace ashlar
