#pragma once

#include <condition_variable>
#include <cstddef>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/storage/runtime.h"
#include "pointsweep/geometry.h"

namespace pointsweep {

/// Runs PROJ's pipelines on any thread. PROJ's objects serve one thread at a time, so each that works borrows
/// a set of its own.
class Converter {
  struct Worker;

 public:
  /// A loan of such a set.
  class Lease {
   public:
    explicit Lease(const Converter& converter);
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease();

    /// The result is not finite where the pipeline is not defined.
    Vec3 forward(std::size_t pipeline, const Vec3& point);
    Vec3 backward(std::size_t pipeline, const Vec3& point);

   private:
    const Converter& converter_;
    std::unique_ptr<Worker> worker_;
  };

  /// Reserves the memory that PROJ keeps while it works. The runtime outlives the converter.
  Converter(std::vector<std::string> pipelines, Runtime& runtime);
  ~Converter();

 private:
  std::vector<std::string> pipelines_;
  Reservation reservation_;
  mutable std::mutex mutex_;
  mutable std::condition_variable returned_;
  mutable std::vector<std::unique_ptr<Worker>> idle_;
};

}  // namespace pointsweep
