#include "stream/formats/registry.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/row_fitting.h"
#include "stream/formats/e57/e57.h"
#include "stream/formats/las/las.h"
#include "stream/formats/mesh/mesh_formats.h"
#include "stream/formats/npy/npy.h"
#include "stream/formats/pcd/pcd.h"
#include "stream/formats/ply/ply.h"
#include "stream/formats/text/text.h"

namespace pointsweep {

std::span<const Format* const> all_formats() {
  static const std::vector<const Format*> formats{
      &las_format,       &laz_format, &copc_format,      &ply_format, &big_endian_ply_format,
      &float_ply_format, &pcd_format, &float_pcd_format, &e57_format, &xyz_format,
      &csv_format,       &pwn_format, &pts_format,       &ptx_format, &obj_format,
      &off_format,       &npy_format,
  };
  return formats;
}

namespace {

const Format* format_named(std::string_view word) {
  for (const Format* format : all_formats()) {
    if (word == format->name) return format;
  }
  for (const Format* format : all_formats()) {
    if (std::ranges::count(format->extensions, word) > 0) return format;
  }
  return nullptr;
}

const Compression* compression_named(std::string_view word) {
  for (const Compression& compression : all_compressions()) {
    if (word == compression.extension) return &compression;
  }
  return nullptr;
}

/// If `find` knows the last extension of `path`, removes it.
template <class Find>
auto take_extension(std::string_view& path, Find find) {
  const std::size_t dot = path.rfind('.');
  const auto* found = dot == std::string_view::npos ? nullptr : find(lower_case(path.substr(dot + 1)));
  if (found != nullptr) path = path.substr(0, dot);
  return found;
}

FileType take_extensions(std::string_view& path) {
  const Compression* compression = take_extension(path, compression_named);
  const Format* format = take_extension(path, format_named);
  const auto only_copc = [](std::string_view word) {
    return word == copc_format.name ? &copc_format : nullptr;
  };
  if (format == &laz_format && take_extension(path, only_copc) != nullptr) format = &copc_format;
  return {format, compression};
}

template <class Entry>
std::string formats_with(Entry Format::*entry) {
  std::string names;
  for (const Format* format : all_formats()) {
    if (format->*entry != nullptr) names += fmt::format("{}{}", names.empty() ? "" : ", ", format->name);
  }
  return names;
}

/// The option's type, with the path's compression unless it names one.
FileType chosen_type(std::string_view path, std::string_view option, const char* flag,
                     const std::string& known) {
  const FileType by_path = type_of_path(path);
  if (option.empty()) return by_path;
  const std::string extensions = fmt::format("{}{}", option.starts_with('.') ? "" : ".", option);
  const FileType type = type_of_path(extensions);
  if (type.format == nullptr || !strip_extensions(extensions).empty()) {
    throw UsageError(
        fmt::format("{}: there is no format '{}'; use one of {}, with .gz, .bz2, .zst or .xz if "
                    "compressed",
                    flag, option, known));
  }
  return {type.format, type.compression != nullptr ? type.compression : by_path.compression};
}

bool looks_like_text(std::string_view head) {
  if (head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff")) return true;  // UTF-16.
  const auto is_control = [](unsigned char c) { return c < '\t' || (c > '\r' && c < ' '); };
  return !head.empty() && std::ranges::none_of(head, is_control);
}

/// The faces of a mesh must not be taken for the rows of a table.
const Format* format_of_text(std::string_view head) {
  while (!head.empty()) {
    std::string_view line = head.substr(0, head.find_first_of("\r\n"));
    head.remove_prefix(std::min(head.size(), line.size() + 1));
    const std::string_view word = take_word(line);
    if (is_among(word, "OFF COFF NOFF CNOFF")) return &off_format;
    if (is_among(word, "v vn mtllib")) return &obj_format;
    if (!word.empty() && !word.starts_with('#') && !is_among(word, "o g")) break;
  }
  return &xyz_format;
}

}  // namespace

std::string FileType::name() const {
  std::string text(format->name);
  if (compression != nullptr) text.append(".").append(compression->extension);
  return text;
}

FileType type_of_path(std::string_view path) {
  return take_extensions(path);
}

std::string_view strip_extensions(std::string_view path) {
  take_extensions(path);
  return path;
}

const Format* format_of_content(std::string_view head) {
  for (const Format* format : all_formats()) {
    if (!format->signature.empty() && head.starts_with(format->signature)) return format;
  }
  return looks_like_text(head) ? format_of_text(head) : nullptr;
}

FileType input_type(std::string_view path, const ReadOptions& options) {
  return chosen_type(path, options.format, "--input-format", readable_formats());
}

FileType output_type(std::string_view path, const WriteOptions& options) {
  FileType type = chosen_type(path, options.format, "--output-format", writable_formats());
  if (type.format == nullptr && path == "/dev/null") type.format = format_named("ply");
  if (type.format == nullptr) {
    throw UsageError(fmt::format("{} does not tell its format; {} --output-format ({})",
                                 path == "-" ? "standard output" : path,
                                 path == "-" ? "give" : "use a known extension or", writable_formats()));
  }
  if (type.format->open_writer == nullptr) {
    throw UsageError(fmt::format("cannot write {}: {} is only read; choose one of {}", path,
                                 type.format->name, writable_formats()));
  }
  check_color_depth(*type.format, options);
  return type;
}

std::string readable_formats() {
  return formats_with(&Format::open_reader);
}

std::string writable_formats() {
  return formats_with(&Format::open_writer);
}

}  // namespace pointsweep
