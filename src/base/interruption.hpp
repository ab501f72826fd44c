#pragma once

#include <functional>
#include <utility>

namespace ashlar {

/// While it lives, this thread's reads of files call `stop_point` first, which may throw. That
/// stops work that has no tasks, such as checking a mesh, without each of its loops having to ask.
class Interruption {
 public:
  explicit Interruption(std::function<void()> stop_point)
      : stop_point_(std::move(stop_point)), outer_(std::exchange(current, this)) {}
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() { current = outer_; }

  static void allow() {
    if (current != nullptr) current->stop_point_();
  }

 private:
  static inline thread_local const Interruption* current = nullptr;
  std::function<void()> stop_point_;
  const Interruption* outer_;
};

}  // namespace ashlar
