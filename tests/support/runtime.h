#pragma once

#include <string>
#include <vector>

#include "core/storage/runtime.h"
#include "tests/support/files.h"

namespace pointsweep::test {

/// Collects what a run says.
struct Messages final : Observer {
  void notice(std::string_view message) override { notices.emplace_back(message); }
  void warning(std::string_view message) override { warnings.emplace_back(message); }

  std::vector<std::string> notices;
  std::vector<std::string> warnings;
};

/// A runtime with the smallest budget and a scratch folder of its own.
struct TestRuntime {
  explicit TestRuntime(const Tuning& tuning = {})
      : runtime({.threads = 2, .scratch_folder = folder.path().string(), .tuning = tuning}, report,
                &messages) {}

  TempFolder folder;
  Report report;
  Messages messages;
  Runtime runtime;
};

}  // namespace pointsweep::test
