#include "src/mesh/core/soup.hpp"

#include <atomic>
#include <thread>

namespace ashlar {

Vec3d Picture::at(double u, double v) const {
  const auto in_texels = [](double share, int size) {
    if (!(share >= 0 && share <= 1)) share = std::isfinite(share) ? share - std::floor(share) : 0;
    return std::clamp(share * size - 0.5, 0.0, size - 1.0);
  };
  const double x = in_texels(u, width), y = in_texels(v, height);
  Vec3d sum;
  for (const int right : {0, 1}) {
    for (const int down : {0, 1}) {
      const std::uint8_t* texel =
          &rgb[3 * (std::size_t(std::min(int(y) + down, height - 1)) * width +
                    std::min(int(x) + right, width - 1))];
      sum += Vec3i{texel[0], texel[1], texel[2]}.as<double>() *
             std::abs((1 - right - (x - int(x))) * (1 - down - (y - int(y))));
    }
  }
  return sum;
}

void SoupBatch::flush() {
  if (!faces_.empty()) visit_(faces_, layout);
  faces_.clear();
}

void Soup::for_each_in_order(const SoupVisitor& visit) const {
  Soup alone = *this;
  alone.threads = 1;
  alone.for_each(visit);
}

void Soup::for_each(const SoupVisitor& visit) const {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  const SoupVisitor watched = [&](std::span<const SoupFace> faces, const SoupLayout& layout) {
    if (stop_point) stop_point();
    visit(faces, layout);
  };
  const auto work = [&] {
    try {
      for (std::size_t part = next++; part < parts && !failed; part = next++) read(part, watched);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> others;
    while (others.size() + 1 < std::min<std::size_t>(threads, parts)) others.emplace_back(work);
    work();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ashlar
