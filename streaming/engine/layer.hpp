// Typed handles to the results of stages.
#pragma once

#include <atomic>
#include <concepts>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>

#include "storage/stored_layer.hpp"
#include "streaming/engine/fields.hpp"
#include "streaming/engine/lattice.hpp"

namespace ashlar {

template <class T>
using Array = std::span<const T>;

/// The record of a layer that has one array.
template <class Item>
struct Items {
  Array<Item> items = {};
  ASHLAR_FIELDS(items)
};

struct NoTotals {};

/// A record's arrays, valid for as long as this object lives.
template <class Arrays>
class Mapped : public Arrays {
 public:
  explicit Mapped(Record record) : record_(std::move(record)) {
    std::size_t number = 0;
    std::apply([&]<class... T>(Array<T>&... array) { ((array = record_.array<T>(number++)), ...); },
               this->fields());
  }

 private:
  Record record_;
};

/// What all handles of one result share. When the last goes, the engine drops the records.
struct SharedResult {
  std::atomic<bool> kept = false;
};

/// A layer of any type, for the code that reads none of its records.
class AnyLayer : public StoredLayer {
 public:
  /// \param shared none for a result that is never dropped
  explicit AnyLayer(const std::filesystem::path& folder, Lattice lattice = {},
                    std::shared_ptr<SharedResult> shared = {})
      : StoredLayer(folder), lattice_(lattice), shared_(std::move(shared)) {}

  /// If its records are bricks.
  [[nodiscard]] const Lattice& lattice() const { return lattice_; }
  [[nodiscard]] Brick brick_of(const Entry& entry) const {
    return {entry.info.key.cell, lattice_.brick_edge, entry.info.key.level};
  }

  /// What the fingerprints of its readers take from it.
  [[nodiscard]] std::string name() const { return alias_ ? alias_->hex() : id(); }
  /// For readers that use only a part of it, which layers of other ids have too.
  void rename(Fingerprint part) { alias_ = part; }

  /// Whether the records outlive this run, for later ones to reuse.
  void keep(bool kept = true) const {
    if (shared_) shared_->kept = kept;
  }

 private:
  Lattice lattice_;
  std::optional<Fingerprint> alias_;
  std::shared_ptr<SharedResult> shared_;
};

/// A stage's result: records of one type, and totals that are summed over its tasks.
/// \tparam Content an item, if a record is one array of them; or a struct of `Array`s; or a class
///         that is made from a `Record`
template <class Content, class Sums = NoTotals>
class Layer : public AnyLayer {
 public:
  using Totals = Sums;
  using Arrays = std::conditional_t<HasFields<Content>, Content, Items<Content>>;
  using View = std::conditional_t < requires { typename Content::MadeFromRecord; }
  , Content, Mapped < Arrays >> ;

  /// The caller vouches for the type.
  explicit Layer(AnyLayer layer) : AnyLayer(std::move(layer)) {}

  [[nodiscard]] Totals totals() const {
    Totals totals;
    for_each_field(totals, [&]<class T>(std::string_view name, T& value) {
      if (const auto found = named_totals().find(name); found != named_totals().end())
        value = T(found->second);
    });
    return totals;
  }

  [[nodiscard]] View read(const Entry& entry) const { return View(map(entry)); }
  /// \pre the brick has a record
  [[nodiscard]] View read(const Brick& brick) const { return read(entry_of(brick)); }
  [[nodiscard]] Entry entry_of(const Brick& brick) const {
    return find(brick.at, brick.level).front();
  }
  /// The record of a layer that has just one.
  [[nodiscard]] View read() const { return read(entries().front()); }

 private:
  using StoredLayer::map;
};

/// For a stage that has totals and no records.
template <class Totals>
using TotalsLayer = Layer<std::byte, Totals>;

}  // namespace ashlar
