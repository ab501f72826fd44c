// A uniform sample of a stream of unknown length.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "src/base/random.hpp"

namespace ashlar {

/// Keeps everything until it is full. The sample depends on the stream and the capacity alone.
template <class T>
class Reservoir {
 public:
  explicit Reservoir(std::size_t capacity) : capacity_(capacity) { kept_.reserve(capacity); }

  void offer(const T& item) {
    if (++offered_ <= capacity_) {
      kept_.push_back(item);
    } else if (const std::uint64_t slot = random_.below(offered_); slot < capacity_) {
      kept_[slot] = item;
    }
  }

  [[nodiscard]] std::uint64_t offered() const { return offered_; }
  [[nodiscard]] std::vector<T> take() && { return std::move(kept_); }

 private:
  std::size_t capacity_;
  std::uint64_t offered_ = 0;
  Random random_{1};
  std::vector<T> kept_;
};

}  // namespace ashlar
