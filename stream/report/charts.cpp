#include "stream/report/charts.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/system/memory.h"
#include "stream/report/text.h"

namespace pointsweep {
namespace {

constexpr double left = 62;
constexpr double right = 548;
constexpr double top = 34;
constexpr double bottom = 226;

/// The least of 2, 5 or 10 times a power of ten that is not below `rough`.
double round_step(double rough) {
  const double power = std::pow(10, std::floor(std::log10(rough)));
  return power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
}

std::string svg_text(double x, double y, std::string_view anchor, std::string_view words) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor, words);
}

std::string svg_of(const std::string& body) {
  return R"(<svg viewBox="0 0 560 252" role="img">)" + body + "</svg>";
}

/// Values against the plane's progress. Each sweep has an equal share of the width.
class Chart {
 public:
  /// The vertical axis counts in `unit`s.
  Chart(const std::vector<SweepSample>& samples, std::uint64_t highest, double unit, std::string_view suffix)
      : samples_(samples) {
    for (const SweepSample& sample : samples) {
      lengths_.resize(std::max<std::size_t>(lengths_.size(), sample.sweep + 1), 1);
      lengths_[sample.sweep] = std::max(lengths_[sample.sweep], static_cast<double>(sample.admitted));
    }
    const double step = round_step(std::max(1.0, static_cast<double>(highest) / unit / 5));
    const int steps = static_cast<int>(static_cast<double>(highest) / unit / step) + 1;
    ceiling_ = steps * step * unit;
    for (int i = 0; i <= steps; ++i) {
      body_ += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)", left, y(i * step * unit), right);
      const std::string figure = unit == 1 ? describe_count(i * step) : fmt::format("{:.0f}", i * step);
      text(left - 6, y(i * step * unit) + 4, "end", figure + std::string(suffix));
    }
    label_sweeps();
  }

  void curve(std::string_view name, std::string_view color, std::uint64_t SweepSample::*value) {
    std::string path;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      const SweepSample& sample = samples_[i];
      const double along =
          static_cast<double>(sample.sweep) + static_cast<double>(sample.admitted) / lengths_[sample.sweep];
      const bool continues = i > 0 && samples_[i - 1].sweep == sample.sweep;
      path += fmt::format("{}{:.1f} {:.1f}{}", continues ? "L" : "M", x(along),
                          y(static_cast<double>(sample.*value)), continues ? "" : "h0");
    }
    stroke(name, color, path, "none");
  }

  void level(std::string_view name, std::string_view color, std::uint64_t value) {
    stroke(name, color, fmt::format("M{} {:.1f}H{}", left, y(static_cast<double>(value)), right), "5 5");
  }

  std::string svg() const { return svg_of(body_); }

 private:
  double x(double sweeps) const {
    return std::lerp(left, right, sweeps / static_cast<double>(lengths_.size()));
  }
  double y(double value) const { return std::lerp(bottom, top, value / ceiling_); }

  void text(double at_x, double at_y, std::string_view anchor, std::string_view words) {
    body_ += svg_text(at_x, at_y, anchor, words);
  }

  void label_sweeps() {
    const std::size_t count = lengths_.size();
    for (std::size_t i = 0; i < count; i += count / 24 + 1) {
      const auto sweep = static_cast<double>(i);
      body_ += fmt::format(R"(<path class="grid" d="M{:.1f} {}V{}"/>)", x(sweep), top, bottom);
      text(x(sweep + 0.5), bottom + 18, "middle", fmt::format("{}{}", count <= 8 ? "sweep " : "", i + 1));
    }
  }

  /// A line and its entry in the key.
  void stroke(std::string_view name, std::string_view color, std::string_view path, std::string_view dashes) {
    body_ += fmt::format(R"(<path class="line" stroke="{}" stroke-dasharray="{}" d="M{} 14h16{}"/>)", color,
                         dashes, key_, path);
    text(key_ + 22, 18, "start", name);
    key_ += 44 + 6.2 * static_cast<double>(name.size());
  }

  const std::vector<SweepSample>& samples_;
  std::vector<double> lengths_;
  double ceiling_ = 1;
  double key_ = left;
  std::string body_;
};

}  // namespace

std::string queue_chart(const Report& report) {
  std::uint64_t highest = 0;
  for (const SweepSample& s : report.samples)
    highest = std::max({highest, s.kd_heap, s.sorting_buffer, s.fifos});
  Chart chart(report.samples, highest, 1, "");
  chart.curve("kD-heap", "#2f7fd6", &SweepSample::kd_heap);
  chart.curve("sorting buffer", "#e08a1e", &SweepSample::sorting_buffer);
  chart.curve("FIFOs", "#2a9d68", &SweepSample::fifos);
  return chart.svg();
}

std::string memory_chart(const Report& report) {
  Chart chart(report.samples, std::max(report.memory_budget_bytes, report.peak_memory_bytes), mebibyte,
              " MiB");
  chart.curve("resident", "#2f7fd6", &SweepSample::memory_bytes);
  chart.level("peak of the run", "#8a93a3", report.peak_memory_bytes);
  if (report.memory_budget_bytes > 0) chart.level("budget", "#d6453d", report.memory_budget_bytes);
  return chart.svg();
}

std::string histogram_chart(const Histogram& histogram) {
  const double tallest = std::max(1.0, std::ranges::max(histogram.bars));
  const double span = histogram.high - histogram.low;
  const auto x = [&](double value) { return std::lerp(left, right, (value - histogram.low) / span); };
  const auto y = [&](double count) { return std::lerp(bottom, top, count / tallest); };
  std::string body;
  const double count_step = round_step(std::max(1.0, tallest / 6));
  for (int i = 0; i * count_step <= tallest; ++i) {
    body += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)", left, y(i * count_step), right);
    body += svg_text(left - 6, y(i * count_step) + 4, "end", describe_count(i * count_step));
  }
  const double step = round_step(span / 8);
  const double first = std::ceil(histogram.low / step);
  for (int i = 0; i < 10 && (first + i) * step <= histogram.high; ++i) {
    const double value = (first + i) * step;
    body += fmt::format(R"(<path class="grid" d="M{:.1f} {}V{}"/>)", x(value), top, bottom + 4);
    body += svg_text(x(value), bottom + 18, "middle", fmt::format("{:g}", value));
  }
  const double width = span / static_cast<double>(histogram.bars.size());
  for (std::size_t i = 0; i < histogram.bars.size(); ++i) {
    const double from = histogram.low + width * static_cast<double>(i);
    body += fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}">)"
                        "<title>{:.4g} to {:.4g}: {:.0f}</title></rect>",
                        x(from), y(histogram.bars[i]), x(from + width) - x(from) - 1,
                        bottom - y(histogram.bars[i]), from + width / 2 < 0 ? "#2f7fd6" : "#d6453d", from,
                        from + width, histogram.bars[i]);
  }
  return svg_of(body);
}

}  // namespace pointsweep
