#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "core/system/file.h"

namespace pointsweep {

/// Syncs a file in the background while it is written. A device with a large write cache, such as a
/// virtual disk, then has little left to do at the final sync, which cannot be cancelled.
class EarlySync {
 public:
  /// The file stays open meanwhile. If no thread can be had, the final sync does all the work.
  explicit EarlySync(const File& file);
  ~EarlySync();

  /// Says that there is more to sync.
  void request();
  /// Waits for the sync under way, and throws if any has failed: the system reports that only once.
  void finish();

 private:
  void serve(int descriptor);
  void stop();

  std::string name_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool is_requested_ = false;
  bool is_stopping_ = false;
  int error_ = 0;
  std::thread thread_;
};

}  // namespace pointsweep
