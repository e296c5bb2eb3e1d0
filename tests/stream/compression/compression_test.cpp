#include "stream/compression/compression.h"

#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cstdlib>

#include "core/base/hash.h"
#include "stream/compression/decoders.h"
#include "stream/formats/registry.h"
#include "tests/support/byte_streams.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

struct Scheme {
  const Compression& compression() const { return *type_of_path(extension).compression; }

  std::string extension;
  std::string tool;
};

const std::vector<Scheme> schemes{{".gz", "gzip"}, {".bz2", "bzip2"}, {".zst", "zstd"}, {".xz", "xz"}};

std::string numbers(std::size_t bytes) {
  std::string text;
  while (text.size() < bytes) text += fmt::format("{} ", scramble(text.size()) % 1000);
  return text;
}

/// What one of the system's own programs makes of `bytes`.
std::string through(const std::string& command, std::string_view bytes) {
  const TempFolder folder;
  write_file(folder / "in", bytes);
  REQUIRE(std::system(fmt::format("{} < '{}' > '{}'", command, folder / "in", folder / "out").c_str()) == 0);
  return read_file(folder / "out");
}

std::string pack(const Scheme& scheme, std::string_view plain, std::size_t piece,
                 const Runtime::Setup& setup = {}) {
  Report report;
  Runtime runtime(setup, report);
  MemorySink sink;
  const auto compressor = scheme.compression().compress(sink, runtime);
  CHECK(runtime.memory.working_share() - runtime.memory.available() <= runtime.memory.working_share() / 3);
  for (std::size_t at = 0; at < plain.size(); at += piece)
    compressor->write(std::as_bytes(std::span<const char>(plain.substr(at, piece))));
  compressor->finish();
  return sink.bytes;
}

std::string unpack(const Scheme& scheme, const std::string& packed, Runtime& runtime) {
  MemorySource source(packed, "packed");
  const auto decompressor = scheme.compression().decompress(source, runtime);
  std::string plain;
  std::vector<std::byte> block(7001);
  while (const std::size_t count = decompressor->read(block)) plain += text_of(std::span(block).first(count));
  return plain;
}

}  // namespace

TEST_CASE("compression agrees with the system's programs") {
  const Scheme scheme = GENERATE(from_range(schemes));
  INFO(scheme.tool);
  TestRuntime test;
  for (const std::string& plain : {std::string(), numbers(400'000)}) {
    const std::string ours = pack(scheme, plain, 1000);
    CHECK((ours == pack(scheme, plain, 333'333)));
    CHECK((through(scheme.tool + " -dc", ours) == plain));
    const std::string theirs = through(scheme.tool + " -c", plain);
    CHECK((unpack(scheme, theirs, test.runtime) == plain));
    const std::string members =
        fmt::format("{}{}{}{}", ours, pack(scheme, "", 1), theirs, pack(scheme, "end", 1));
    CHECK((unpack(scheme, members, test.runtime) == fmt::format("{0}{0}end", plain)));
  }
}

TEST_CASE("pieces that are compressed side by side make one stream, whatever the threads and memory") {
  const Scheme scheme = GENERATE(from_range(schemes));
  INFO(scheme.tool);
  // Noise cannot be compressed, and runs of four grow in the first stage of bzip2.
  std::string plain = numbers(300'000);
  while (plain.size() < 1100 * kibibyte) plain += static_cast<char>(scramble(plain.size()));
  while (plain.size() < 2 * mebibyte)
    plain.append(4, static_cast<char>(scramble(plain.size()) % 3 + plain.size() % 8));
  plain.resize(GENERATE(3 * mebibyte, 3 * mebibyte + 1));
  const std::string ours = pack(scheme, plain, 100'000);
  CHECK((ours == pack(scheme, plain, plain.size(), {.threads = 2})));
  CHECK((ours == pack(scheme, plain, 77'777, {.memory = 1024 * mebibyte, .threads = 16})));
  CHECK((through(scheme.tool + " -dc", ours) == plain));
  if (scheme.tool == "zstd") return;  // It has a frame for each piece, and the others one member.

  std::string first(plain.size() + 1, '\0');
  std::string_view from = ours;
  std::span<char> room(first);
  const auto decoder = scheme.compression().decoder();
  while (decoder->step(from, room, true)) REQUIRE(!room.empty());
  CHECK(room.size() == 1);
  CHECK(from.empty());
}

TEST_CASE("pieces join at any bit") {
  const Scheme scheme = GENERATE(from_range(schemes));
  std::string members;
  std::string plain;
  for (std::size_t size = 1; size < 300; size += 7) {
    members += pack(scheme, numbers(size), size);
    plain += numbers(size);
  }
  CHECK(through(scheme.tool + " -dc", members) == plain);
}

TEST_CASE("a compressed stream that is cut or damaged is bad input") {
  const Scheme scheme = GENERATE(from_range(schemes));
  TestRuntime test;
  const std::string plain = numbers(200);
  const std::string member = through(scheme.tool + " -c", plain);
  for (std::size_t size = 0; size < 2 * member.size(); ++size) {
    if (size == member.size()) continue;
    INFO(scheme.tool << " cut to " << size);
    CHECK_THAT(
        message_of<InputError>([&] { unpack(scheme, (member + member).substr(0, size), test.runtime); }),
        Contains("packed") && Contains(fmt::format("cut short at byte {}", size)));
  }
  for (std::size_t at = 0; at < member.size(); ++at) {
    INFO(scheme.tool << " damaged at " << at);
    std::string damaged = member;
    damaged[at] ^= 0x10;
    std::string result = plain;  // Some bytes, such as gzip's time stamp, do not matter.
    message_of<InputError>([&] { result = unpack(scheme, damaged, test.runtime); });
    CHECK(result == plain);
  }
  CHECK_THROWS_AS(unpack(scheme, member + "and then some other text", test.runtime), InputError);
}

TEST_CASE("a decoder's window is charged as it fills") {
  const Scheme scheme = GENERATE(schemes[2], schemes[3]);
  const char* command = scheme.tool == "xz" ? "xz -c --lzma2=preset=0,dict=64MiB" : "zstd -c -1 --long=26";
  TestRuntime test;
  const Reservation others(test.runtime.memory, 42 * mebibyte, "the test");
  CHECK(unpack(scheme, through(command, "small"), test.runtime) == "small");
  const std::string packed = through(fmt::format("(cat | {})", command), std::string(8 * mebibyte, 'a'));
  CHECK_THAT(message_of<ResourceError>([&] { unpack(scheme, packed, test.runtime); }),
             (Contains("64 MiB") || Contains("65 MiB")) && Contains("--memory"));
}

TEST_CASE("every format that we write can be compressed, and is known by its content") {
  const TempFolder folder;
  const Table points = Table::of(synthetic("torus", 300));
  std::size_t turn = 0;
  for (const Format* format : all_formats()) {
    if (format->open_writer == nullptr || format->extensions.empty() || format->name == "pwn" ||
        format->name == "ptx")
      continue;
    const Scheme& scheme = schemes[turn++ % schemes.size()];
    const std::string plain = fmt::format("{}.{}", folder / "cloud", format->extensions[0]);
    INFO(plain << scheme.extension);
    save(plain, points);
    save(plain + scheme.extension, points);
    CHECK((through(scheme.tool + " -dc", read_file(plain + scheme.extension)) == read_file(plain)));
    CHECK(same_rows(load_cloud({plain + scheme.extension}), load_cloud({plain})));
    if (format->signature.empty() && format->name != "xyz") continue;
    std::filesystem::rename(plain + scheme.extension, folder / "download");
    CHECK(same_rows(load_cloud({folder / "download"}), load_cloud({plain})));
  }
  CHECK(turn >= schemes.size());
}

TEST_CASE("a wrong checksum is noticed after the last point") {
  const TempFolder folder;
  save(folder / "a.ply", Table::of(synthetic("torus", 300)));
  std::string packed =
      pack(schemes[0], read_file(folder / "a.ply") + std::string(3 * mebibyte, '\n'), mebibyte);
  packed[packed.size() - 6] ^= 1;
  write_file(folder / "a.ply.gz", packed);
  CHECK_THAT(message_of<InputError>([&] { load_cloud({folder / "a.ply.gz"}); }), Contains("damaged"));
}

}  // namespace pointsweep::test
