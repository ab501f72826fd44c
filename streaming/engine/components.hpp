// Connected components across bricks: each brick labels its own parts, and a union-find joins those
// that touch.
#pragma once

#include <map>
#include <span>
#include <string>

#include "src/grid/parts.hpp"
#include "streaming/engine/bricks.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// Writes a record that `join_parts` can read. Further arrays follow from `first_own_array`.
template <class... Arrays>
void write_parts(ShardWriter& shard, RecordInfo info, const Parts& parts, const Arrays&... more) {
  info.tag = parts.weights.size();
  shard.add(info, parts.offers, parts.wants, parts.weights, more...);
}
inline constexpr std::size_t offers_array = 0;
inline constexpr std::size_t wants_array = 1;
inline constexpr std::size_t weights_array = 2;
inline constexpr std::size_t first_own_array = 3;

/// \param parts at most one record a brick, from `write_parts`
/// \return a layer for `Components`, with the totals `components` and `largest_support`
[[nodiscard]] Layer join_parts(Engine& engine, const std::string& name, const Layer& parts,
                               int brick_edge);

class Components {
 public:
  explicit Components(const Layer& joined);

  /// \param record the number of the brick's record in the layer of parts
  [[nodiscard]] std::span<const std::uint32_t> of_parts(std::size_t record) const {
    return component_.subspan(first_[record], first_[record + 1] - first_[record]);
  }
  [[nodiscard]] std::span<const PartWeight> weights() const { return weights_; }

 private:
  Record record_;
  std::span<const std::uint32_t> first_, component_;
  std::span<const PartWeight> weights_;
};

/// Looks up keys in the records of the bricks that own them, keeping a few of those mapped.
class Owners {
 public:
  struct Owner {
    const Record* record = nullptr;  ///< Null if the brick has none. Valid until the next look-up.
    std::size_t number = 0;          ///< Of the record in its layer.
    CellKey key;                     ///< As the owner knows it.
  };

  explicit Owners(Layer layer) : layer_(std::move(layer)) {}
  [[nodiscard]] Owner of(const Brick& from, CellKey key);

 private:
  Layer layer_;
  std::map<Vec3l, std::pair<std::size_t, Record>> mapped_;
};

}  // namespace ashlar
