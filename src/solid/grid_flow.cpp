#include "src/solid/grid_flow.hpp"

#include <algorithm>
#include <bit>

namespace ashlar::solid {
namespace {

constexpr int adrift = 1 << 30;
/// A wave visits every node, and costs each about as much as one in this many paths of the trees.
constexpr std::size_t nodes_per_sender = 20;
/// Waves alone may take as long as there are nodes.
constexpr int most_waves = 32;

template <class Visit>
void for_each_arc(unsigned arcs, Visit visit) {
  for (; arcs != 0; arcs &= arcs - 1) visit(std::countr_zero(arcs));
}

}  // namespace

GridFlow::GridFlow(Vec3i size)
    : strides_{3, 3 * size.x, 3 * size.x * size.y}, nodes_(std::size_t(strides_.z) * size.z) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int arc = 0; arc < 8; ++arc) {
      const int other = (axis + 1 + (arc >> 1 & 1)) % 3;
      offsets_[axis][arc] =
          (arc & 1) * strides_[other] - (arc >> 2) * strides_[axis] + other - axis;
    }
  }
}

void GridFlow::clear() {
  for (const int node : present_) nodes_[node] = {};
  present_.clear();
  time_ = 0;
}

inline void GridFlow::push(Node& from, int arc, int amount) {
  Node& to = across(from, arc);
  const int back = reverse(arc);
  from.residual[arc] -= amount;
  to.residual[back] += amount;
  const unsigned full = from.residual[arc] == 0 ? 1 : 0;
  from.out &= ~(full << arc);
  to.in &= ~(full << back);
  from.in |= 1U << arc;
  to.out |= 1U << back;
}

inline void GridFlow::activate(Node& node) {
  if (!node.active) active_.push_back(&node);
  node.active = true;
}

inline void GridFlow::disown(Node& node) {
  node.parent = orphan;
  orphans_.push_back(&node);
}

std::size_t GridFlow::send_wave() {
  constexpr std::uint16_t unseen = UINT16_MAX;
  // The search has no branch, since half of all its tests would be mispredicted.
  queue_.resize(present_.size() + 1);
  Node** const queue = queue_.data();
  std::size_t end = 0;
  for (const int number : present_) {
    Node& node = nodes_[number];
    node.depth = node.supply < 0 ? 0 : unseen;
    queue[end] = &node;
    end += int(node.supply < 0);
  }
  const std::size_t thirsty = end;
  for (std::size_t i = 0; i < end; ++i) {
    Node& node = *queue[i];
    const unsigned arcs = node.depth + 1 < unseen ? node.in : 0;
    const auto drop = std::uint16_t(unseen - node.depth - 1);
    const std::array<int, 8>& offsets = offsets_[node.axis];
    for (int arc = 0; arc < 8; ++arc) {
      Node& other = (&node)[offsets[arc]];
      const unsigned reached = arcs >> arc & unsigned(other.depth == unseen);
      other.depth -= drop * reached;
      queue[end] = &other;
      end += reached;
    }
  }
  std::size_t senders = 0;
  for (std::size_t i = end; i-- > thirsty;) {
    Node& node = *queue[i];
    if (node.supply <= 0) continue;
    ++senders;
    unsigned nearer = 0;
    for (int arc = 0; arc < 8; ++arc)
      nearer |= unsigned(across(node, arc).depth + 1 == node.depth) << arc;
    for (nearer &= node.out; nearer != 0 && node.supply > 0; nearer &= nearer - 1) {
      const int arc = std::countr_zero(nearer);
      const int amount = std::min<int>(node.supply, node.residual[arc]);
      push(node, arc, amount);
      node.supply -= amount;
      across(node, arc).supply += amount;
    }
  }
  return senders;
}

void GridFlow::solve() {
  for (int wave = 0; wave < most_waves; ++wave) {
    if (send_wave() * nodes_per_sender < present_.size()) break;
  }
  // The source's tree must be grown to its end. The sink's only shortens the search.
  for (const int number : present_) {
    Node& node = nodes_[number];
    node.tree = Tree(int(node.supply > 0) + 2 * int(node.supply < 0));
    node.parent = root;
    node.depth = 0;
    if (node.supply > 0) activate(node);
  }
  resume();
}

void GridFlow::raise_supply(int number, std::int32_t supply) {
  Node& node = nodes_[number];
  node.supply += supply;
  if (node.supply < 0 || supply == 0) return;
  if (node.supply == 0) return disown(node);
  if (node.tree == sink) disown_children(node);
  node.tree = source;
  node.parent = root;
  node.depth = 0;
  node.stamp = time_;
  activate(node);
}

inline void GridFlow::disown_children(Node& node) {
  for_each_arc(node.out | node.in, [&](int arc) {
    Node& other = across(node, arc);
    if (other.tree == node.tree && other.parent == reverse(arc)) disown(other);
  });
}

void GridFlow::resume() {
  adopt_orphans();
  for (std::vector<Node*> round; !active_.empty(); round.clear()) {
    round.swap(active_);
    for (Node* node : round) {
      node->active = false;
      if (node->tree == source) {
        grow<source>(*node);
      } else if (node->tree == sink) {
        grow<sink>(*node);
      }
    }
  }
}

template <GridFlow::Tree tree>
inline void GridFlow::grow(Node& node) {
  while (node.tree == tree) {
    unsigned foreign = 0;
    for (int arc = 0; arc < 8; ++arc) foreign |= unsigned(across(node, arc).tree != tree) << arc;
    for (foreign &= tree == source ? node.out : node.in; foreign != 0; foreign &= foreign - 1) {
      const int arc = std::countr_zero(foreign);
      Node& other = across(node, arc);
      if (other.tree != none) {
        tree == source ? augment(node, arc) : augment(other, reverse(arc));
        break;
      }
      other.tree = tree;
      other.parent = reverse(arc);
      other.stamp = node.stamp;
      other.depth = node.depth + 1;
      activate(other);
    }
    if (foreign == 0) return;
  }
}

void GridFlow::augment(Node& from, int arc) {
  Node& to = across(from, arc);
  int amount = from.residual[arc];
  Node* node = &from;
  while (node->parent != root) {
    const int up = node->parent;
    node = &across(*node, up);
    amount = std::min<int>(amount, node->residual[reverse(up)]);
  }
  amount = std::min(amount, node->supply);
  for (node = &to; node->parent != root; node = &across(*node, node->parent))
    amount = std::min<int>(amount, node->residual[node->parent]);
  amount = std::min(amount, -node->supply);

  push(from, arc, amount);
  for (node = &from; node->parent != root;) {
    const int down = reverse(node->parent);
    Node& parent = across(*node, node->parent);
    push(parent, down, amount);
    if (parent.residual[down] == 0) disown(*node);
    node = &parent;
  }
  if ((node->supply -= amount) == 0) disown(*node);
  for (node = &to; node->parent != root;) {
    const int up = node->parent;
    push(*node, up, amount);
    if (node->residual[up] == 0) disown(*node);
    node = &across(*node, up);
  }
  if ((node->supply += amount) == 0) disown(*node);
  adopt_orphans();
}

inline int GridFlow::depth_of(Node& node) {
  int depth = 0;
  Node* at = &node;
  for (; at->parent != root && at->stamp != time_; at = &across(*at, at->parent), ++depth) {
    if (at->parent == orphan) return adrift;
  }
  if (at->parent != root) depth += at->depth;
  int left = depth;
  for (Node* on = &node; on != at; on = &across(*on, on->parent)) {
    on->stamp = time_;
    on->depth = left--;
  }
  return depth;
}

template <GridFlow::Tree tree>
inline void GridFlow::adopt(Node& node) {
  unsigned kin = 0;
  unsigned roots = 0;
  for (int arc = 0; arc < 8; ++arc) {
    const Node& other = across(node, arc);
    kin |= unsigned(other.tree == tree) << arc;
    roots |= unsigned(other.parent == root) << arc;
  }
  const unsigned feeding = kin & (tree == source ? node.in : node.out);
  int least = adrift;
  if ((feeding & roots) != 0) {
    least = 0;
    node.parent = std::countr_zero(feeding & roots);
  } else {
    int best = orphan;
    for_each_arc(feeding, [&](int arc) {
      const int depth = depth_of(across(node, arc));
      best = depth < least ? arc : best;
      least = std::min(least, depth);
    });
    node.parent = best;
  }
  if (least < adrift) {
    node.stamp = time_;
    node.depth = least + 1;
    return;
  }
  for_each_arc(feeding, [&](int arc) { activate(across(node, arc)); });
  disown_children(node);
  node.tree = none;
}

void GridFlow::adopt_orphans() {
  ++time_;
  // The list grows on the way.
  for (std::size_t next = 0; next < orphans_.size();) {
    Node& node = *orphans_[next++];
    if (node.parent != orphan) continue;
    if (node.tree == source) {
      adopt<source>(node);
    } else if (node.tree == sink) {
      adopt<sink>(node);
    }
  }
  orphans_.clear();
}

}  // namespace ashlar::solid
