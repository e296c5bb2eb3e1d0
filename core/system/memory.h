#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pointsweep {

inline constexpr std::uint64_t kibibyte = 1024;
inline constexpr std::uint64_t mebibyte = 1024 * kibibyte;
inline constexpr std::uint64_t smallest_budget = 64 * mebibyte;
inline constexpr std::uint64_t unlimited_memory = std::numeric_limits<std::uint64_t>::max() / 4;

/// Divides the cap on resident memory: a margin for code, stacks and small objects; a cache for the
/// blob store; and working memory, which is reserved before it is allocated. The cache may borrow the working
/// memory that is not reserved, and gives it back when it is. Thread-safe.
class MemoryBudget {
 public:
  enum class Cache : std::uint8_t {
    bounded,   ///< What the cache cannot hold goes to scratch.
    unbounded  ///< The cache may take everything, and running out is a refusal.
  };

  explicit MemoryBudget(std::uint64_t cap, Cache cache = Cache::bounded, unsigned threads = 1);
  ~MemoryBudget();

  std::uint64_t cap() const;
  /// As many of those asked for as the cap has room for.
  unsigned threads() const;
  /// Working memory that is there however full the cache is: 36 MiB at the least, and 8 MiB for each thread.
  /// Size buffers by it.
  std::uint64_t working_share() const;
  /// What is left of the working share.
  std::uint64_t available() const;
  /// What the cache can have without borrowing.
  std::uint64_t cache_share() const;
  bool may_spill() const;

  /// Throws a ResourceError that names `purpose` and the `--memory` that would do.
  void reserve(std::uint64_t bytes, std::string_view purpose);
  void release(std::uint64_t bytes) noexcept;
  /// Throws that error for a need of `bytes` on top of what is reserved now.
  [[noreturn]] void refuse(std::uint64_t bytes, std::string_view purpose) const;
  /// Reserves and allocates. Large blocks come straight from the system, and lower resident memory when
  /// freed.
  void* allocate(std::size_t bytes, const char* purpose);
  void free(void* block, std::size_t bytes) noexcept;

  /// Grows the cache within its share, if there is room.
  bool grow_cache(std::uint64_t bytes);
  /// Grows it beyond its share, if so much is idle.
  bool borrow(std::uint64_t bytes);
  void shrink_cache(std::uint64_t bytes) noexcept;
  /// By how much those two could grow it now.
  std::uint64_t cache_room() const;
  /// `recall` shrinks the cache by a step, or returns false. Any thread that reserves may call it. Set it
  /// while no other thread uses the budget.
  void set_recall(std::function<bool()> recall);

  /// For tests: called before each reservation of the process, which fails if it returns true.
  static void set_fault_hook(std::function<bool()> hook);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Holds working memory for something that allocates by itself, such as a library's decoder.
class Reservation {
 public:
  Reservation() = default;
  Reservation(MemoryBudget& budget, std::uint64_t bytes, std::string_view purpose) {
    budget.reserve(bytes, purpose);
    budget_ = &budget;
    bytes_ = bytes;
  }
  Reservation(Reservation&& other) noexcept { *this = std::move(other); }
  Reservation& operator=(Reservation&& other) noexcept {
    std::swap(budget_, other.budget_);
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Reservation() {
    if (budget_ != nullptr) budget_->release(bytes_);
  }

 private:
  MemoryBudget* budget_ = nullptr;
  std::uint64_t bytes_ = 0;
};

/// What a `Buffer` is charged to. `purpose` is a literal that completes "not enough memory for ...".
struct Charge {
  MemoryBudget& budget;
  const char* purpose;
};

template <class T>
class BudgetAllocator {
 public:
  using value_type = T;
  using propagate_on_container_move_assignment = std::true_type;
  using propagate_on_container_swap = std::true_type;

  BudgetAllocator(Charge charge) : budget_(&charge.budget), purpose_(charge.purpose) {}
  template <class U>
  BudgetAllocator(const BudgetAllocator<U>& other) : BudgetAllocator(other.charge()) {}

  T* allocate(std::size_t count) { return static_cast<T*>(budget_->allocate(bytes(count), purpose_)); }
  void deallocate(T* block, std::size_t count) noexcept { budget_->free(block, bytes(count)); }
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }

  Charge charge() const { return {*budget_, purpose_}; }
  friend bool operator==(const BudgetAllocator& a, const BudgetAllocator& b) {
    return a.budget_ == b.budget_;
  }

 private:
  // NOLINTNEXTLINE(bugprone-sizeof-expression): T may well be a pointer.
  static std::size_t bytes(std::size_t count) { return count * sizeof(T); }

  MemoryBudget* budget_;
  const char* purpose_;
};

/// A vector in working memory: `Buffer<float> v(n, Charge{budget, "the heights"})`. New elements of
/// a trivial type are not zeroed unless a value is given.
template <class T>
using Buffer = std::vector<T, BudgetAllocator<T>>;

/// "1.5 GiB", "300 MiB" or "12 bytes".
std::string describe_bytes(std::uint64_t bytes);

}  // namespace pointsweep
