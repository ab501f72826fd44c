// The one way to say: map this kernel over the bricks of these layers, with these halos.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "streaming/engine/agenda.hpp"
#include "streaming/engine/gather.hpp"

namespace ashlar {

/// What a kernel gets of a layer that it reads: the window around its brick.
template <class L>
struct Near {
  const L& layer;
  Window window;
  int levels_up = 0;  ///< Of the layer's voxel from the brick's.

  [[nodiscard]] auto gathered() const { return gather(layer, window); }
};

/// One input of a stage. Anything with its four functions will do as another. It may also have
/// `prepare`, which is called before the tasks are planned.
template <class L>
struct Reading {
  L layer;
  int halo = 0;  ///< In the stage's voxels.
  /// The memory that the kernel takes for each item in the window: by default a few copies.
  std::size_t bytes_per_item = 4 * sizeof(ItemOf<L>);
  int margin = 0;  ///< More halo, in the layer's own voxels.
  std::optional<int> reach = {};
  bool tagged_only = false;

  [[nodiscard]] Reading taking(std::size_t bytes) && {
    bytes_per_item = bytes;
    return std::move(*this);
  }
  [[nodiscard]] Reading with_margin(int voxels) && {
    margin = voxels;
    return std::move(*this);
  }
  /// The result may lie this far from the layer's content, so all bricks there are visited.
  [[nodiscard]] Reading reaching(int voxels) && {
    reach = voxels;
    return std::move(*this);
  }

  /// Only the bricks whose record has a tag have work to do.
  [[nodiscard]] Reading where_tagged() && {
    tagged_only = true;
    return std::move(*this);
  }

  void declare(Stage& stage) const {
    if (stage.lattice.brick_edge == 0) stage.lattice = layer.lattice();
    stage.inputs.push_back(layer);
    stage.options.add(Fingerprint::of(halo, margin, reach.value_or(-1)));
  }
  /// \param leads whether it is the first input, whose bricks are the stage's by default
  void list_bricks(BrickSet& bricks, bool leads) const {
    if (reach) {
      bricks.add_content(layer, *reach);
    } else if (leads) {
      bricks.add_records(layer, tagged_only);
    }
  }
  [[nodiscard]] Near<L> near(const Brick& brick, const Lattice& lattice) const {
    const int up = layer.lattice().levels_above(lattice);
    const Window window = Window::around(brick, halo);
    return {layer, (up == 0 ? window : window.coarser(up)).grown(margin), up};
  }

  [[nodiscard]] std::size_t memory(const Brick& brick, const Lattice& lattice) const {
    return bytes_per_item == 0 ? 0
                               : bytes_per_item * count_near(layer, near(brick, lattice).window);
  }
};

template <std::derived_from<AnyLayer> L>
[[nodiscard]] Reading<L> reads(L layer, int halo = 0) {
  return {std::move(layer), halo};
}

template <class L>
struct BrickStage {
  std::string name;
  Fingerprint options = {};
  Lattice lattice = {};    ///< By default the first input's.
  std::size_t grain = 24;  ///< The bricks of 64 voxels that take about 50 ms.
  /// The kernel's own grids, over the brick and the widest halo.
  std::size_t bytes_per_voxel = 0;
  std::function<std::size_t(const Brick&)> more_bytes = {};
  std::function<void(BrickSet&)> more_bricks = {};  ///< See `BrickWork::list`.
  std::optional<typename L::Totals> totals = {};    ///< See `Tasks::add_totals`.
  bool kept = false;
  bool packed = false;  ///< See `Stage`.
  /// The items in a brick that the work goes by, if some bricks have far fewer than a surface
  /// fills.
  std::function<std::size_t(const Brick&)> items = {};
};

/// Counts what a layer has in a brick of its own lattice.
[[nodiscard]] inline std::function<std::size_t(const Brick&)> items_in(const AnyLayer& layer) {
  return [layer](const Brick& brick) {
    std::size_t count = 0;
    for (const Entry entry : layer.find(brick.at, brick.level)) count += entry.info.count;
    return count;
  };
}

/// Runs a kernel on bricks. The bricks to visit, the memory bound, the fingerprint and the windows
/// all follow from `inputs`, which are `reads` of layers.
/// \param kernel either `Result(gathered inputs..., Box core)`, whose result `write_brick` takes;
///        or `void(const Brick&, Output<L>&, Near inputs...)`
template <class L, class Kernel, class... Inputs>
[[nodiscard]] L map_bricks(Engine& engine, const BrickStage<L>& what, const Kernel& kernel,
                           const Inputs&... inputs) {
  Stage stage{what.name, what.options, {}, what.lattice, what.kept, what.packed};
  (inputs.declare(stage), ...);
  const Lattice lattice = stage.lattice;
  const int halo = std::max({0, inputs.halo...});
  const auto memory = [&](const Brick& brick) {
    return mebibyte + what.bytes_per_voxel * brick.core().grown(halo).volume() +
           (what.more_bytes ? what.more_bytes(brick) : 0) +
           (inputs.memory(brick, lattice) + ... + 0);
  };
  const auto job = [&](const Brick& brick, TaskOutput& task) {
    Output<L>::run(task, [&](Output<L>& output) {
      if constexpr (std::is_invocable_v<Kernel, const Brick&, Output<L>&,
                                        decltype(inputs.near(brick, lattice))...>) {
        kernel(brick, output, inputs.near(brick, lattice)...);
      } else {
        write_brick(output, brick, kernel(inputs.near(brick, lattice).gathered()..., brick.core()));
      }
    });
  };
  const auto list = [&](BrickSet& bricks) {
    [[maybe_unused]] bool leads = true;
    (inputs.list_bricks(bricks, std::exchange(leads, false)), ...);
    if (what.more_bricks) what.more_bricks(bricks);
  };
  const Agenda agenda(engine, stage, {lattice, what.grain, list, what.items});
  return engine.run(stage, [&] {
    [[maybe_unused]] const auto prepare = [](const auto& input) {
      if constexpr (requires { input.prepare(); }) input.prepare();
    };
    (prepare(inputs), ...);
    Tasks<L> tasks{agenda.tasks(memory, job)};
    if (what.totals) tasks.add_totals(*what.totals);
    return tasks;
  });
}

/// An input that is not read by window, such as the result of a join. It is opened once, before the
/// tasks are admitted, so that its memory counts; kernels get what `open` returned.
template <class Open>
struct WholeReading {
  static constexpr int halo = 0;
  std::vector<AnyLayer> layers;
  Open open;
  mutable std::optional<std::invoke_result_t<Open>> opened = {};

  void declare(Stage& stage) const {
    stage.inputs.insert(stage.inputs.end(), layers.begin(), layers.end());
  }
  void list_bricks(BrickSet& /*bricks*/, bool /*leads*/) const {}
  void prepare() const { opened.emplace(open()); }
  [[nodiscard]] const auto& near(const Brick& /*brick*/, const Lattice& /*lattice*/) const {
    return *opened;
  }
  [[nodiscard]] std::size_t memory(const Brick& /*brick*/, const Lattice& /*lattice*/) const {
    return 0;
  }
};

template <class Open>
[[nodiscard]] WholeReading<Open> reads_whole(std::vector<AnyLayer> layers, Open open) {
  return {std::move(layers), std::move(open)};
}

/// For layers that a kernel reads by its own means, such as those that a stage may or may not have.
/// The stage must then state the memory for them.
struct Declared {};
[[nodiscard]] inline auto also_reads(std::vector<AnyLayer> layers) {
  return reads_whole(std::move(layers), [] { return Declared{}; });
}

/// The record of a layer that has just one.
template <class L>
[[nodiscard]] auto reads_whole(const L& layer) {
  return reads_whole({layer}, [layer] { return layer.read(); });
}

}  // namespace ashlar
