#pragma once

#include <nanobind/nanobind.h>

#include <array>
#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/arrays.h"

// Between Python's objects and the library's. All of it needs the GIL. The package has checked the types.

namespace pointsweep::python {

namespace nb = nanobind;

/// Bytes that are not UTF-8, as in file names and old text files, travel as lone surrogates.
std::string from_str(nb::handle text);
nb::object to_str(std::string_view text);
std::vector<std::string> from_strs(nb::handle texts);
nb::list to_strs(const std::vector<std::string>& texts);

/// A dict of options. A key that is missing or None leaves the default.
class Keywords {
 public:
  explicit Keywords(nb::handle dict) : dict_(nb::cast<nb::dict>(dict)) {}

  bool has(const char* key) const { return dict_.contains(key) && !dict_[key].is_none(); }
  nb::object operator[](const char* key) const { return dict_[key]; }
  std::string text(const char* key) const { return has(key) ? from_str(dict_[key]) : ""; }
  std::vector<std::string> texts(const char* key) const {
    return has(key) ? from_strs(dict_[key]) : std::vector<std::string>();
  }
  template <class T>
  std::optional<T> get(const char* key) const {
    return has(key) ? std::optional(nb::cast<T>(dict_[key])) : std::nullopt;
  }
  template <class T, std::size_t Count>
  std::optional<std::array<T, Count>> several(const char* key) const {
    if (!has(key)) return std::nullopt;
    const nb::object given = dict_[key];
    std::array<T, Count> values{};
    for (std::size_t i = 0; i < Count; ++i) values[i] = nb::cast<T>(given[i]);
    return values;
  }

 private:
  nb::dict dict_;
};

Settings settings_of(const Keywords& options);
WriteOptions write_options_of(const Keywords& options);
Files files_of(const Keywords& options);
/// The arrays stay where they are. The last copy of the result must go while the GIL is held.
Source source_of(nb::handle description);

/// A NumPy array that takes over the memory.
nb::object to_numpy(const Array& array, std::initializer_list<std::size_t> shape);
/// ([(name, values, texts or None), ...], crs, header)
nb::object to_python(const Arrays& arrays);

}  // namespace pointsweep::python
