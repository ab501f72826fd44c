#include "src/align/motion.hpp"

#include <utility>

namespace ashlar::align {

Motion times(const Block& block, const Motion& motion) {
  Motion product{};
  for (std::size_t i = 0; i < product.size(); ++i) product[i] = dot(block[i], motion);
  return product;
}

Block times(const Block& a, const Block& b) {
  Block product{};
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t k = 0; k < b.size(); ++k) add_times(product[i], b[k], a[i][k]);
  }
  return product;
}

Block inverse(Block block) {
  // Gauss-Jordan in place. A positive definite matrix needs no pivoting.
  for (std::size_t k = 0; k < block.size(); ++k) {
    const double pivot = std::exchange(block[k][k], 1);
    for (double& entry : block[k]) entry /= pivot;
    for (std::size_t i = 0; i < block.size(); ++i) {
      if (i != k) add_times(block[i], block[k], -std::exchange(block[i][k], 0));
    }
  }
  return block;
}

Pose Body::correction() const {
  Pose pose = Pose::from_quaternion(1, turn() / 2, {});
  pose.translation = centre - pose.turn(centre) + shift();
  return pose;
}

Motion Body::lever(Vec3d place, Vec3d direction) const {
  const Vec3d moment = cross(place - centre - shift(), direction) / radius;
  return {direction.x, direction.y, direction.z, moment.x, moment.y, moment.z};
}

Vec3d corrected_place(std::span<const Pose> corrections, std::uint32_t view, double share,
                      Vec3d place) {
  const Vec3d first = corrections[view].place(place);
  return share > 0 ? first + (corrections[view + 1].place(place) - first) * share : first;
}

Vec3f corrected_direction(std::span<const Pose> corrections, std::uint32_t view, double share,
                          Vec3f direction) {
  Vec3d turned = corrections[view].turn(direction.as<double>());
  if (share > 0) turned += (corrections[view + 1].turn(direction.as<double>()) - turned) * share;
  return turned.as<float>();
}

}  // namespace ashlar::align
