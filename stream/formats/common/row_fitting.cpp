#include "stream/formats/common/row_fitting.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <tuple>
#include <vector>

#include "core/base/scalar.h"
#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/adaptive_writer.h"
#include "stream/formats/common/colors.h"
#include "stream/formats/common/mesh.h"
#include "stream/formats/common/row_map.h"
#include "stream/formats/common/text_store.h"

namespace pointsweep {
namespace {

constexpr const char* fitting_purpose = "a block of output";

/// Rewrites rows for the writer behind it.
class FittingWriter final : public AdaptiveWriter {
 public:
  FittingWriter(const Format& format, ByteSink& sink, const OutputHeader& header, const WriteOptions& options,
                Runtime& runtime)
      : name_(sink.name()),
        runtime_(runtime),
        header_(header),
        texts_(header.metadata.texts),
        map_(header.schema.row_bytes()),
        block_(runtime.charge(fitting_purpose)) {
    fit_fields(format, header, format.color_depth != 0 ? format.color_depth : options.color_depth);
    tells_of_rounding_ = options.color_depth != 8;
    writer_ = format.open_writer(sink, header_, options, runtime);
  }

  void allow_for(std::span<const std::byte> rows) override {
    if (gauge_) gauge_->add(rows);
    pointsweep::allow_for(*writer_, fitted(rows));
  }

  void write(std::span<const std::byte> rows) override {
    while (!rows.empty()) {
      const auto some = rows.first(std::min(rows.size(), block_rows() * map_.from_bytes()));
      rows = rows.subspan(some.size());
      if (gauge_ && !gauge_->is_settled()) gauge_->add(some);
      if (gauge_ && !gauge_->is_settled()) {
        if (!waiting_) waiting_.emplace(runtime_, map_.from_bytes());
        waiting_->append(some);
      } else {
        release_waiting();
        writer_->write(fitted(some));
      }
    }
  }

  void finish() override {
    release_waiting();
    writer_->finish();
    if (gauge_ && gauge_->range() == ColorRange::sixteen_bits && target_ == ColorRange::eight_bits &&
        tells_of_rounding_) {
      runtime_.monitor.warn(
          fmt::format("{}: the format has colours of 8 bits, so those of 16 lose their low byte", name_));
    }
  }

 private:
  struct Recoding {
    Field from;
    Field to;
  };

  std::size_t block_rows() const { return 256 * kibibyte / std::max(map_.from_bytes(), map_.to_bytes()) + 1; }

  void fit_fields(const Format& format, const OutputHeader& header, int color_depth) {
    const Schema& schema = header.schema;
    const bool recolors = color_depth != 0 && has_colors(schema) &&
                          std::ranges::none_of(color_channels, [&](std::string_view name) {
                            return find_text_field(header.metadata, *schema.find(name)) != nullptr;
                          });
    if (recolors) gauge_.emplace(schema);
    target_ = color_depth == 8 ? ColorRange::eight_bits : ColorRange::sixteen_bits;
    header_.schema = {};
    std::vector<std::string> left_out;
    std::vector<std::string> respelt;
    for (const Field& field : schema.fields()) {
      const TextField* text = format.holds_text ? nullptr : find_text_field(header.metadata, field);
      if (text != nullptr) (text->has_words ? left_out : respelt).push_back(excerpt(field.name));
      if (text != nullptr && text->has_words) continue;
      if (recolors && text == nullptr && shares_color_range(schema, field)) {
        header_.schema.add({field.name, color_depth == 8 ? ScalarType::uint8 : ScalarType::uint16});
        map_.zeros(size_of(header_.schema.fields().back().type));
        colors_.push_back({field, header_.schema.fields().back()});
        continue;
      }
      header_.schema.add(field);
      map_.copy(field.position, size_of(field.type));
      if (text != nullptr) numerals_.push_back(header_.schema.fields().back().position);
    }
    if (!format.holds_text) header_.metadata.text_fields.clear();
    const auto warn = [&](const std::vector<std::string>& names, std::string_view fate) {
      if (names.empty()) return;
      runtime_.monitor.warn(
          fmt::format("{}: the format {} holds no text, so {}: {}; CSV, XYZ and npy keep them", name_,
                      format.name, fate, listed(names)));
    };
    warn(left_out, "these columns of names or codes are left out");
    warn(respelt, "these columns become plain numbers, without leading zeros and with NaN for a gap");
  }

  /// Rows wait until one is too bright for 8 bits, or until the end.
  void release_waiting() {
    if (!waiting_) return;
    Buffer<std::byte> rows(runtime_.charge(fitting_purpose));
    for (std::uint64_t first = 0; first < waiting_->size(); first += block_rows()) {
      const std::uint64_t count = std::min<std::uint64_t>(block_rows(), waiting_->size() - first);
      rows.resize(count * map_.from_bytes());
      waiting_->read(first, rows);
      waiting_->consume(first, count);
      writer_->write(fitted(rows));
      runtime_.monitor.advance(0);
    }
    waiting_.reset();
  }

  std::span<const std::byte> fitted(std::span<const std::byte> rows) {
    const std::size_t count = rows.size() / map_.from_bytes();
    block_.resize(count * map_.to_bytes());
    map_.apply(rows.data(), block_.data(), count);
    const ColorRange range = gauge_ ? gauge_->range() : target_;
    for (const auto& [from, to] : colors_) {
      for (std::size_t i = 0; i < count; ++i) {
        const double value = rescale_color(from.get(&rows[i * map_.from_bytes()]), range, target_);
        std::ignore = to.set(&block_[i * map_.to_bytes()], value);
      }
    }
    for (const std::size_t position : numerals_) read_numerals(position);
    return block_;
  }

  void read_numerals(std::size_t position) {
    TextStore::Cursor texts(*texts_);
    for (std::size_t at = position; at < block_.size(); at += map_.to_bytes()) {
      const auto value = load<double>(&block_[at]);
      if (std::isnan(value))
        store(&block_[at],
              number_in_text(texts.text(value)).value_or(std::numeric_limits<double>::quiet_NaN()));
    }
  }

  std::string name_;
  Runtime& runtime_;
  OutputHeader header_;
  std::shared_ptr<const TextStore> texts_;
  RowMap map_;
  std::vector<Recoding> colors_;
  std::vector<std::size_t> numerals_;  // The positions of texts that all spell numbers.
  std::optional<ColorGauge> gauge_;
  ColorRange target_ = ColorRange::eight_bits;
  bool tells_of_rounding_ = false;
  std::optional<Spool> waiting_;
  Buffer<std::byte> block_;
  std::unique_ptr<Writer> writer_;
};

}  // namespace

void check_color_depth(const Format& format, const WriteOptions& options) {
  const int depth = options.color_depth;
  if (depth != 0 && depth != 8 && depth != 16)
    throw UsageError(fmt::format("--color-depth is 8 or 16, not {}", depth));
  if (depth == 0 || format.color_depth == 0 || depth == format.color_depth) return;
  throw UsageError(fmt::format("the colours of {} have {} bits; leave out --color-depth, or write PLY or LAS",
                               format.name, format.color_depth));
}

std::unique_ptr<Writer> open_fitted_writer(const Format& format, ByteSink& sink, const OutputHeader& header,
                                           const WriteOptions& options, Runtime& runtime) {
  check_color_depth(format, options);
  if (const auto& mesh = header.metadata.mesh) {
    if (const std::string lost = mesh->describe_beyond(format.mesh_room); !lost.empty())
      runtime.monitor.warn(
          fmt::format("{}: the input has more than points, and this output lacks {}", sink.name(), lost));
  }
  const bool loses_text = !format.holds_text && !header.metadata.text_fields.empty();
  const bool recolors = (format.color_depth != 0 || options.color_depth != 0) && has_colors(header.schema);
  if (!loses_text && !recolors) return format.open_writer(sink, header, options, runtime);
  return std::make_unique<FittingWriter>(format, sink, header, options, runtime);
}

}  // namespace pointsweep
