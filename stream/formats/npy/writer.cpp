#include <fmt/core.h>

#include <algorithm>

#include "core/base/scalar.h"
#include "core/base/utf8.h"
#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/table_writer.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/npy/header.h"
#include "stream/formats/npy/npy.h"

namespace pointsweep::npy {
namespace {

/// Where a text is in a row, and where its characters go in a record.
struct TextPlace {
  std::size_t from;
  std::size_t to;
  std::size_t characters;
};

/// Writes records that have strings, in UTF-32.
class StringWriter final : public Writer {
 public:
  StringWriter(ByteSink& sink, RowMap map, std::vector<TextPlace> places,
               std::shared_ptr<const TextStore> texts, Runtime& runtime)
      : sink_(sink),
        monitor_(runtime.monitor),
        map_(std::move(map)),
        places_(std::move(places)),
        texts_(std::move(texts)),
        records_(runtime.charge("the records of the output")) {}

  void write(std::span<const std::byte> rows) override {
    TextStore::Cursor texts(*texts_);
    while (!rows.empty()) {
      const std::size_t count =
          std::min<std::size_t>(256 * kibibyte / map_.to_bytes() + 1, rows.size() / map_.from_bytes());
      records_.resize(count * map_.to_bytes());
      map_.apply(rows.data(), records_.data(), count);
      for (std::size_t i = 0; i < count; ++i, rows = rows.subspan(map_.from_bytes())) {
        for (const TextPlace& place : places_)
          put(texts.text(load<double>(&rows[place.from])), &records_[i * map_.to_bytes() + place.to],
              place.characters);
      }
      sink_.write(records_);
      monitor_.advance(0);
    }
  }

  void finish() override {
    if (is_utf8_) return;
    monitor_.warn(
        fmt::format("{}: some names or codes are not in UTF-8, and are taken to be in Latin-1; if they "
                    "have another code page, save the input as UTF-8",
                    sink_.name()));
  }

 private:
  void put(std::string_view text, std::byte* to, std::size_t characters) {
    std::string_view rest = text;
    for (std::size_t i = 0; i < characters && !rest.empty(); ++i) {
      const Character character = take_character(rest);
      is_utf8_ = is_utf8_ && character.is_utf8;
      store(to + i * sizeof character.code, character.code);
    }
    if (!rest.empty()) {
      throw InputError(
          fmt::format("{}: {} is longer than the texts that its column had in the input; write CSV",
                      sink_.name(), excerpt(text)));
    }
  }

  ByteSink& sink_;
  Monitor& monitor_;
  RowMap map_;
  std::vector<TextPlace> places_;
  std::shared_ptr<const TextStore> texts_;
  Buffer<std::byte> records_;
  bool is_utf8_ = true;
};

/// Positions alone are an array of N x 3.
std::unique_ptr<Writer> open_plain_writer(ByteSink& sink, const OutputHeader& header, Runtime& runtime) {
  const bool has_floats = std::ranges::all_of(header.schema.fields(), [](const Field& field) {
    return field.type == ScalarType::float32 && !field.is_scaled();
  });
  const ScalarType type = has_floats ? ScalarType::float32 : ScalarType::float64;
  RecordLayout layout(header.schema);
  for (const char* axis : {"x", "y", "z"}) layout.add_as(*header.schema.find(axis), type);
  const Header array{.is_plain = true, .members = {{"", Type::of(type)}}, .shape = {header.count, 3}};
  return open_table_writer(sink, print_header(array), std::move(layout), runtime);
}

}  // namespace

std::unique_ptr<Writer> open_writer(ByteSink& sink, const OutputHeader& header,
                                    const WriteOptions& /*options*/, Runtime& runtime) {
  warn_of_lost_metadata(sink, "npy", header, {}, runtime.monitor);
  if (header.schema.fields().size() == 3) return open_plain_writer(sink, header, runtime);
  Header array{.shape = {header.count}};
  RecordLayout layout(header.schema);
  std::vector<TextPlace> places;
  for (const Field& field : header.schema.fields()) {
    if (const TextField* text = find_text_field(header.metadata, field)) {
      places.push_back({field.position, layout.map.to_bytes(), std::max<std::size_t>(text->longest, 1)});
      array.members.push_back({field.name, {'U', 4 * places.back().characters}});
      layout.map.zeros(array.members.back().type.bytes);
    } else {
      array.members.push_back({field.name, Type::of(layout.add(field))});
    }
  }
  const std::string text = print_header(array);
  if (places.empty()) return open_table_writer(sink, text, std::move(layout), runtime);
  sink.write(std::as_bytes(std::span(text)));
  return std::make_unique<StringWriter>(sink, layout.map, std::move(places), header.metadata.texts, runtime);
}

}  // namespace pointsweep::npy
