#include "core/system/monitor.h"

#include <algorithm>

#include "core/system/machine.h"
#include "core/system/trace.h"
#include "pointsweep/error.h"

namespace pointsweep {

Monitor::Monitor(Report& report, Observer* observer) : report_(report), observer_(observer) {
  trace::begin_phase("start");
}

Monitor::~Monitor() {
  end_phase();
  trace::begin_phase("end");
  report_.seconds = std::chrono::duration<double>(Clock::now() - run_start_).count();
  report_.peak_memory_bytes = peak_resident_bytes();
}

void Monitor::end_phase() {
  const auto now = Clock::now();
  const auto phase = std::ranges::find(report_.phases, phase_, &PhaseTime::name);
  if (phase != report_.phases.end())
    phase->seconds += std::chrono::duration<double>(now - phase_start_).count();
  phase_start_ = now;
}

void Monitor::begin_phase(std::string_view name, std::uint64_t total) {
  trace::begin_phase(name);
  {
    const std::lock_guard lock(mutex_);
    end_phase();
    phase_ = name;
    done_ = 0;
    total_ = total;
    if (std::ranges::count(report_.phases, phase_, &PhaseTime::name) == 0)
      report_.phases.push_back({phase_, 0});
  }
  advance(0);
}

void Monitor::advance(std::uint64_t points) {
  if (observer_ == nullptr) return;
  const std::lock_guard lock(mutex_);
  done_ += points;
  observer_->progress(phase_, total_ > 0 ? std::min(done_, total_) : done_, total_);
  if (observer_->cancelled()) throw Cancelled();
}

void Monitor::notice(std::string_view message) {
  const std::lock_guard lock(mutex_);
  const bool is_new = notice_hashes_.insert(std::hash<std::string_view>()(message)).second;
  if (is_new && observer_ != nullptr) observer_->notice(message);
}

void Monitor::warn(std::string_view message) {
  constexpr std::size_t most_kept = 1000;
  const std::lock_guard lock(mutex_);
  if (std::ranges::count(report_.warnings, message) > 0) return;
  if (report_.warnings.size() < most_kept) report_.warnings.emplace_back(message);
  if (observer_ != nullptr) observer_->warning(message);
}

void Monitor::sample(SweepSample sample) {
  constexpr std::size_t most_kept = 1000;
  const std::lock_guard lock(mutex_);
  if (samples_seen_++ % sample_stride_ != 0) return;
  auto& samples = report_.samples;
  if (samples.size() == most_kept) {
    for (std::size_t i = 0; i < most_kept / 2; ++i) samples[i] = samples[2 * i];
    samples.resize(most_kept / 2);
    sample_stride_ *= 2;
  }
  sample.memory_bytes = resident_bytes();
  samples.push_back(sample);
}

}  // namespace pointsweep
