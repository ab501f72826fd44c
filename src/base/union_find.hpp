#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace ashlar {

/// The root of a set is its least member, whatever the order of the unions.
class UnionFind {
 public:
  explicit UnionFind(std::size_t size) : parent_(size) { reset(); }

  /// Puts each member in a set of its own.
  void reset() { std::iota(parent_.begin(), parent_.end(), 0U); }

  std::uint32_t find(std::uint32_t a) {
    while (parent_[a] != a) a = parent_[a] = parent_[parent_[a]];
    return a;
  }

  /// \return whether they were apart
  bool unite(std::uint32_t a, std::uint32_t b) {
    a = find(a);
    b = find(b);
    parent_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  struct Sets {
    std::vector<std::uint32_t> of;  ///< Numbered in the order of their first members.
    std::uint32_t count = 0;
  };

  [[nodiscard]] Sets sets() && {
    Sets sets{std::move(parent_)};
    // A parent always precedes its child, so it has its number by the time the child asks.
    for (std::uint32_t i = 0; i < sets.of.size(); ++i) {
      sets.of[i] = sets.of[i] == i ? sets.count++ : sets.of[sets.of[i]];
    }
    return sets;
  }

 private:
  std::vector<std::uint32_t> parent_;
};

}  // namespace ashlar
