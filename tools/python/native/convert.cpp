#include "tools/python/native/convert.h"

#include <nanobind/ndarray.h>

#include <cstdint>
#include <memory>
#include <utility>

#include "pointsweep/error.h"

namespace pointsweep::python {
namespace {

/// Through the buffer protocol, whose strides are in bytes, so that a field of packed records needs no copy.
class ExportedBuffer {
 public:
  explicit ExportedBuffer(nb::handle values) {
    if (PyObject_GetBuffer(values.ptr(), &view_, PyBUF_STRIDES) != 0) throw nb::python_error();
  }
  ExportedBuffer(const ExportedBuffer&) = delete;
  ExportedBuffer& operator=(const ExportedBuffer&) = delete;
  ~ExportedBuffer() { PyBuffer_Release(&view_); }

  const Py_buffer& view() const { return view_; }

 private:
  Py_buffer view_{};
};

ScalarType type_named(const std::string& name) {
  for (int number = 0; number <= static_cast<int>(ScalarType::float64); ++number) {
    if (name_of(static_cast<ScalarType>(number)) == name) return static_cast<ScalarType>(number);
  }
  throw UsageError("a column cannot have the type " + name);
}

/// From (name, values, the name of their type, texts or None).
Array array_of(nb::handle column, std::size_t size) {
  const nb::object values = column[1];
  const auto buffer = std::make_shared<ExportedBuffer>(values);
  const Py_buffer& view = buffer->view();
  Array array{.name = from_str(column[0]), .type = type_named(from_str(column[2])), .owner = buffer};
  if (view.ndim != 1 || std::cmp_not_equal(view.shape[0], size) ||
      std::cmp_not_equal(view.itemsize, size_of(array.type))) {
    throw UsageError("the column '" + array.name + "' must have one value for each point");
  }
  array.data = static_cast<const std::byte*>(view.buf);
  array.stride = view.strides[0];
  if (!column[3].is_none()) array.texts = from_strs(column[3]);
  return array;
}

nb::dlpack::dtype dtype_of(ScalarType type) {
  using Code = nb::dlpack::dtype_code;
  const Code code = !is_integer(type) ? Code::Float : name_of(type).starts_with('u') ? Code::UInt : Code::Int;
  return {static_cast<std::uint8_t>(code), static_cast<std::uint8_t>(8 * size_of(type)), 1};
}

nb::object or_raise(PyObject* made) {
  if (made == nullptr) throw nb::python_error();
  return nb::steal(made);
}

}  // namespace

std::string from_str(nb::handle text) {
  const auto bytes =
      nb::cast<nb::bytes>(or_raise(PyUnicode_AsEncodedString(text.ptr(), "utf-8", "surrogateescape")));
  return {bytes.c_str(), bytes.size()};
}

nb::object to_str(std::string_view text) {
  return or_raise(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape"));
}

std::vector<std::string> from_strs(nb::handle texts) {
  std::vector<std::string> result;
  for (const nb::handle text : texts) result.push_back(from_str(text));
  return result;
}

nb::list to_strs(const std::vector<std::string>& texts) {
  nb::list result;
  for (const std::string& text : texts) result.append(to_str(text));
  return result;
}

Settings settings_of(const Keywords& options) {
  return {.memory = options.get<std::uint64_t>("memory"),
          .threads = options.get<unsigned>("threads").value_or(0),
          .engine = options.text("engine") == "kdtree" ? EngineKind::kdtree : EngineKind::stream,
          .order = options.text("order") == "sweep" ? Order::sweep : Order::input,
          .scratch = options.text("scratch")};
}

WriteOptions write_options_of(const Keywords& options) {
  return {options.text("output_format"), options.get<bool>("ascii").value_or(false),
          options.get<bool>("scalar_prefix").value_or(false), options.get<int>("color_depth").value_or(0)};
}

Files files_of(const Keywords& options) {
  return {.inputs = options.texts("inputs"),
          .output = options.text("output"),
          .read = {options.text("input_format"), options.text("columns"), options.text("crs")},
          .write = write_options_of(options),
          .skip_bad = options.get<bool>("skip_bad").value_or(false),
          .keep = options.texts("keep"),
          .drop = options.texts("drop"),
          .tile = options.get<double>("tile").value_or(0)};
}

Source source_of(nb::handle description) {
  const Keywords given(description);
  if (given.has("inputs")) return files_of(given);
  const auto header = nb::cast<nb::bytes>(given["header"]);
  Arrays arrays{.size = nb::cast<std::size_t>(given["size"]),
                .crs = given.text("crs"),
                .header = {header.c_str(), header.size()},
                .keeps_numbers = nb::cast<bool>(given["keeps_numbers"])};
  const nb::object columns = given["arrays"];
  for (const nb::handle column : columns) arrays.columns.push_back(array_of(column, arrays.size));
  return arrays;
}

nb::object to_numpy(const Array& array, std::initializer_list<std::size_t> shape) {
  using Owner = std::shared_ptr<void>;
  const nb::capsule owner(new Owner(array.owner),
                          [](void* held) noexcept { delete static_cast<Owner*>(held); });
  return nb::ndarray<nb::numpy>(array.owner.get(), shape, owner, {}, dtype_of(array.type)).cast();
}

nb::object to_python(const Arrays& arrays) {
  nb::list columns;
  for (const Array& array : arrays.columns) {
    columns.append(nb::make_tuple(to_str(array.name), to_numpy(array, {arrays.size}),
                                  array.texts ? nb::object(to_strs(*array.texts)) : nb::none()));
  }
  return nb::make_tuple(columns, to_str(arrays.crs), nb::bytes(arrays.header.data(), arrays.header.size()));
}

}  // namespace pointsweep::python
