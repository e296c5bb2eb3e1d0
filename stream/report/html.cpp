#include "stream/report/html.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/system/memory.h"
#include "stream/report/charts.h"
#include "stream/report/text.h"

namespace pointsweep {
namespace {

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
:root { --page: #f4f5f7; --card: #fff; --ink: #1c212b; --faint: #626b7a; --rule: #e1e4ea }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1116; --card: #1b1f27; --ink: #e2e5eb; --faint: #969daa; --rule: #303642 } }
body { margin: 0 auto; padding: 24px; max-width: 1240px; font: 15px/1.45 system-ui, sans-serif;
       background: var(--page); color: var(--ink); overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 0 0 6px } h2 { font-size: 15px; margin: 0 0 8px }
code, small { color: var(--faint) } code { white-space: pre-wrap }
.done { color: #2a9d68 } .failed { color: #d6453d }
.figures, .pair { display: grid; gap: 14px; margin-top: 14px }
.figures { grid-template-columns: repeat(auto-fit, minmax(160px, 1fr)) }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)) }
section { background: var(--card); border: 1px solid var(--rule); border-radius: 8px; padding: 12px 16px }
body > section { margin-top: 14px } b { display: block; font-size: 21px }
img, svg { display: block; width: 100% } img { border-radius: 8px }
svg text { font-size: 11.5px; fill: var(--faint) } .grid { stroke: var(--rule) }
.line { fill: none; stroke-width: 1.8; stroke-linejoin: round; stroke-linecap: round }
table { width: 100%; border-collapse: collapse } ul { margin: 0; padding-left: 20px }
td { padding: 4px 12px 4px 0; border-top: 1px solid var(--rule) }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.bar { width: 40% } .bar div { height: 10px; min-width: 1px; border-radius: 2px; background: #2f7fd6 }
</style>
)";

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : printable(text)) {
    html += std::string_view("&<>\"'").find(c) == std::string_view::npos ? std::string{c}
                                                                         : fmt::format("&#{};", int{c});
  }
  return html;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::string_view group = bytes.substr(at, 3);
    unsigned bits = 0;
    for (std::size_t i = 0; i < group.size(); ++i)
      bits |= unsigned{static_cast<unsigned char>(group[i])} << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) text += i <= group.size() ? digits[bits >> (18 - 6 * i) & 63] : '=';
  }
  return text;
}

/// Nothing if there is no content.
std::string section(std::string_view title, std::string_view content, std::string_view tag = "div") {
  return content.empty()
             ? ""
             : fmt::format("<section><h2>{0}</h2><{2}>{1}</{2}></section>\n", title, content, tag);
}

std::string pair(std::string_view content) {
  return content.empty() ? "" : fmt::format("<div class=\"pair\">{}</div>\n", content);
}

std::string row(std::string_view name, std::string_view figure, double share) {
  return fmt::format(
      R"(<tr><td>{}<td class="number">{}<td class="number">{:.1f}%<td class="bar"><div style="width:{:.1f}%"></div>)",
      escaped(name), figure, 100 * share, 100 * std::min(share, 1.0));
}

std::string heading(const RunRecord& record) {
  constexpr std::size_t most_words = 60;
  const std::string name = escaped(record.output);
  const std::string command =
      joined(std::span(record.command).first(std::min(most_words, record.command.size())), " ");
  const bool done = record.exit_code == 0;
  return fmt::format(
             "<title>pointsweep: {0}</title>\n<h1>{0}: <span "
             "class=\"{1}\">{1}</span></h1>\n<code>{2}{3}</code>\n",
             name, done ? "done" : "failed", escaped(command),
             record.command.size() > most_words ? " ..." : "") +
         section(fmt::format("Exit code {}", record.exit_code), escaped(record.error));
}

std::string figures(const Report& report) {
  std::string html;
  const auto add = [&](std::string_view figure, std::string_view meaning) {
    html += fmt::format("<section><b>{}</b><small>{}</small></section>", figure, meaning);
  };
  add(with_commas(report.points_in), "points in");
  add(with_commas(report.points_out), "points out");
  add(describe_seconds(report.seconds),
      fmt::format("on {} thread{}", report.threads, report.threads == 1 ? "" : "s"));
  add(describe_bytes(report.peak_memory_bytes),
      "peak memory" +
          (report.memory_budget_bytes > 0 ? " of " + describe_bytes(report.memory_budget_bytes) : ""));
  add(describe_bytes(report.scratch_bytes), "peak scratch");
  add(with_commas(report.peak_active_points), "peak active points");
  return "<div class=\"figures\">" + html + "</div>\n";
}

std::string picture(std::string_view name, std::string_view png) {
  return png.empty() ? ""
                     : fmt::format("<img alt=\"{}\" src=\"data:image/png;base64,{}\">\n", name, base64(png));
}

std::string tallies(const Report& report) {
  std::string rows;
  const auto add = [&](std::string_view name, std::uint64_t points) {
    rows += row(name, with_commas(points),
                static_cast<double>(points) / std::max(1.0, static_cast<double>(report.points_in)));
  };
  if (report.non_finite_points > 0) add("non-finite coordinates", report.non_finite_points);
  for (const Tally& tally : report.tallies) add(tally.step + ": " + tally.what, tally.points);
  return section("What the steps did, in points and as a share of the input", rows, "table");
}

std::string phases(const Report& report) {
  std::string rows;
  for (const PhaseTime& phase : report.phases) {
    rows += row(phase.name, describe_seconds(phase.seconds), phase.seconds / std::max(report.seconds, 1e-9));
  }
  return section("Time by phase", rows, "table");
}

std::string measured(const Report& report) {
  std::string rows;
  for (const Figure& figure : report.figures) {
    rows += fmt::format(R"(<tr><td>{}<td class="number">{:.4g})", escaped(figure.step + ": " + figure.what),
                        figure.value);
  }
  return section("What the steps measured", rows, "table");
}

std::string distances(const std::optional<Histogram>& histogram) {
  if (!histogram) return "";
  if (histogram->bars.empty()) return section("Distances", "No point has one.");
  return section(
      "Distances",
      histogram_chart(*histogram) +
          fmt::format("<small>The central 99% of {} points. The median is {:.3g}; {} points have no "
                      "distance.</small>",
                      with_commas(histogram->finite), histogram->median, with_commas(histogram->undefined)));
}

std::string problems(const Report& report) {
  std::string skipped;
  for (const SkippedInput& input : report.skipped)
    skipped += "<li>" + escaped(input.path + ": " + input.reason);
  std::string warnings;
  for (const std::string& warning : report.warnings) warnings += "<li>" + escaped(warning);
  return section("Skipped inputs", skipped, "ul") + section("Warnings", warnings, "ul");
}

}  // namespace

std::string to_html(const RunRecord& record) {
  const Report& report = record.report;
  std::string page = std::string(page_head) + heading(record) + problems(report) + figures(report);
  page += pair(picture("before", record.before_png) + picture("after", record.after_png));
  page += pair(distances(record.distances) + measured(report) + tallies(report) + phases(report));
  if (!report.samples.empty()) {
    page += pair(section("Points held as the plane moves along " + report.axis, queue_chart(report)) +
                 section("Memory", memory_chart(report)));
  }
  return page + fmt::format("<p><small>pointsweep {}</small></p>\n</html>\n", record.version);
}

}  // namespace pointsweep
