#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace pointsweep {

/// Lends workspaces to threads, making no more of them than are in use at once.
template <class T>
class Pool {
 public:
  class Lease {
   public:
    Lease(Pool& pool, std::unique_ptr<T> item) : pool_(pool), item_(std::move(item)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      const std::lock_guard lock(pool_.mutex_);
      pool_.idle_.push_back({std::this_thread::get_id(), std::move(item_)});
    }

    T& operator*() const { return *item_; }
    T* operator->() const { return item_.get(); }

   private:
    Pool& pool_;
    std::unique_ptr<T> item_;
  };

  explicit Pool(std::function<std::unique_ptr<T>()> make) : make_(std::move(make)) {}

  Lease lease() {
    std::unique_lock lock(mutex_);
    if (idle_.empty()) {
      lock.unlock();
      return {*this, make_()};
    }
    // The one that this thread used last is still in its cache.
    const auto own = std::ranges::find(idle_, std::this_thread::get_id(), &Idle::last_user);
    if (own != idle_.end()) std::iter_swap(own, idle_.end() - 1);
    std::unique_ptr<T> item = std::move(idle_.back().item);
    idle_.pop_back();
    return {*this, std::move(item)};
  }

  /// Hands over all workspaces. None may be on lease.
  std::vector<std::unique_ptr<T>> take_all() {
    std::vector<std::unique_ptr<T>> items;
    for (Idle& idle : std::exchange(idle_, {})) items.push_back(std::move(idle.item));
    return items;
  }

 private:
  struct Idle {
    std::thread::id last_user;
    std::unique_ptr<T> item;
  };

  std::function<std::unique_ptr<T>()> make_;
  std::mutex mutex_;
  std::vector<Idle> idle_;
};

}  // namespace pointsweep
