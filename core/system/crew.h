#pragma once

#include <functional>
#include <memory>

namespace pointsweep {

/// Numbers the threads of the process from 0, in the order in which they first ask.
unsigned thread_number() noexcept;

/// The threads that do a run's TBB work. They are our own, since TBB ends the process if the system refuses
/// it one.
class Crew {
 public:
  /// Starts as many as the system allows, up to `wanted`. The calling thread counts as one.
  explicit Crew(unsigned wanted);
  ~Crew();

  unsigned size() const;
  /// Calls `work` on this thread; the others take part in its parallel loops.
  void run(const std::function<void()>& work);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pointsweep
