#pragma once

#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace ashlar {

/// A list for each of some numbered things, such as the faces at each vertex, all in one array.
template <class Item = std::uint32_t>
class Adjacency {
 public:
  Adjacency() = default;
  /// \param list is run twice, and calls its argument as `add(number, item)`. The last item that a
  ///        number gets comes first in its list
  template <class List>
  Adjacency(std::size_t count, const List& list) : first_(count + 1) {
    list([&](std::size_t number, const Item&) { ++first_[number]; });
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    items_.resize(first_.back());
    list([&](std::size_t number, const Item& item) { items_[--first_[number]] = item; });
  }

  std::span<const Item> operator[](std::size_t number) const {
    return {items_.data() + first_[number], items_.data() + first_[number + 1]};
  }

 private:
  std::vector<std::uint32_t> first_;
  std::vector<Item> items_;
};

/// The numbers of the faces at each vertex.
template <class Faces>
[[nodiscard]] Adjacency<> faces_at_vertices(std::size_t vertices, const Faces& faces) {
  return {vertices, [&](const auto& add) {
            for (std::uint32_t i = 0; i < faces.size(); ++i) {
              for (const std::uint32_t vertex : faces[i]) add(vertex, i);
            }
          }};
}

}  // namespace ashlar
