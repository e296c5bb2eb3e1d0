"""Includes go one way between floors and between rooms, as docs/architecture.md lays them out."""
import collections
import pathlib
import re
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[1]

# Each floor's rooms. A room may include only those before it; "." is the floor's loose files.
ROOMS = {
    "core": "include base system storage tables grid search engine kd_tree",
    "stream": "include compression crs formats/common formats/laz formats/las formats/ply formats/pcd "
              "formats/e57 formats/text formats/mesh formats/obj formats/off formats/npy formats synthetic "
              "input output sort sweep restore pipeline arrays align raster render report api job",
    "operators": "include common normals describing denoising selecting resampling terrain comparing .",
    "tools": "cli python",
}
FLOORS_BELOW = {"core": [], "stream": ["core"], "operators": ["core"],
                "tools": ["core", "stream", "operators"]}
INCLUDE = re.compile(r'^\s*#\s*include\s*(["<])(.+?)[">]', re.M)

# Outside core/system the code keeps to standard C++ and POSIX. Mapping memory is left to that room too.
SYSTEM_ROOM = "core/system/"
LINUX_ONLY = re.compile(
    r"<(?:linux/\w+|asm/\w+|malloc|link|elf|sched|endian|byteswap|execinfo"
    r"|sys/(?:mman|syscall|statfs|vfs|prctl|epoll|eventfd|inotify|sendfile|sysinfo|auxv|random))\.h>"
    r'|"/(?:proc|sys)/'
    r"|\b(?:O_TMPFILE|O_DIRECT|O_PATH|O_NOATIME|F_[GS]ETPIPE_SZ|F_OFD_\w+|MADV_\w+|FALLOC_FL_\w+)\b"
    r"|\b(?:fallocate|sync_file_range|copy_file_range|renameat2|pipe2|gettid|syscall|pthread_\w+_np)\(")
# What differs between x86 and ARM. Vector code goes through Highway, and wide reals through `Extended`.
PROCESSOR_ONLY = re.compile(
    r"\blong double\b|\b__float128\b|<\w*intrin\.h>|<arm_\w+\.h>|__builtin_ia32|\basm\b")


def read_sources():
    paths = (path for floor in ROOMS for path in (ROOT / floor).rglob("*") if path.suffix in (".h", ".cpp"))
    return {str(path.relative_to(ROOT)): path.read_text() for path in sorted(paths)}


def place_of(path):
    """The floor and the room."""
    floor, *folders = path.split("/")[:-1]
    return floor, "/".join(folders[:2 if folders[:1] == ["formats"] else 1]) or "."


def may_include(source, header):
    (floor, room), (other_floor, other_room) = place_of(source), place_of(header)
    if room == "include" and other_room != "include":
        return False
    if floor != other_floor:
        return other_floor in FLOORS_BELOW[floor]
    order = ROOMS[floor].split()
    return other_room in order[:order.index(room) + 1]


def include_faults(sources):
    public = {path.split("/include/")[1]: path for path in sources if place_of(path)[1] == "include"}
    for path, text in sources.items():
        floor, room = place_of(path)
        if room not in ROOMS[floor].split():
            yield f"{path} is in no known room"
            continue
        for mark, name in INCLUDE.findall(text):
            header = public.get(name, name)
            if header in sources:
                if not may_include(path, header):
                    yield f"{path} may not include {name}"
            elif mark == '"':
                yield f"{path} must name {name} by its path from the root"
            elif room == "include" and not re.fullmatch(r"\w+", name):
                yield f"{path} is public, and would make users need {name}"


def unportable(sources):
    for path, text in sources.items():
        code = re.sub(r"(?:^|\s)//.*", "", text)
        for pattern in [PROCESSOR_ONLY] if path.startswith(SYSTEM_ROOM) else [PROCESSOR_ONLY, LINUX_ONLY]:
            yield from (f"{path} uses {found}" for found in pattern.findall(code))


def doubled_classes(sources):
    """Namespaces are not indented, so their classes are those in the first column."""
    homes = collections.defaultdict(set)
    for path, text in sources.items():
        spaces = []
        for line in text.splitlines():
            if opening := re.fullmatch(r"namespace ?([\w:]*) \{", line):
                spaces.append(opening[1])
            elif line.startswith("}  // namespace") and spaces:
                spaces.pop()
            elif all(spaces) and (head := re.match(r"(?:class|struct|enum class) (\w+)( final)? [:{]", line)):
                homes["::".join([*spaces, head[1]])].add(path)
    return {name: sorted(paths) for name, paths in homes.items() if len(paths) > 1}


class Layout(unittest.TestCase):
    maxDiff = None

    def test_includes_go_one_way(self):
        sources = read_sources()
        self.assertGreater(len(sources), 100)
        self.assertEqual(list(include_faults(sources)), [])

    def test_a_class_name_has_one_meaning(self):
        self.assertEqual(doubled_classes(read_sources()), {})

    def test_linux_stays_in_one_room_and_no_processor_is_assumed(self):
        self.assertEqual(list(unportable(read_sources())), [])

    def test_unportable_code_is_found(self):
        for line in ["#include <sys/mman.h>", 'read("/proc/self/exe");', "flags |= O_TMPFILE;", "gettid();"]:
            with self.subTest(line):
                self.assertEqual(len(list(unportable({"stream/job/a.cpp": line}))), 1)
                self.assertEqual(list(unportable({"core/system/a.cpp": line, "tools/b.h": "// " + line})), [])
        for line in ["long double sum = 0;", "#include <immintrin.h>"]:
            with self.subTest(line):
                self.assertEqual(len(list(unportable({"core/system/a.cpp": line}))), 1)

    def test_each_kind_of_fault_is_found(self):
        headers = dict.fromkeys(["core/base/a.h", "core/system/a.h", "stream/formats/las/a.h",
                                 "stream/include/pointsweep/run.h"], "")
        for path, include in [("core/base/b.cpp", '"core/system/a.h"'),
                              ("core/base/b.cpp", '"../system/a.h"'),
                              ("stream/formats/laz/b.cpp", '"stream/formats/las/a.h"'),
                              ("operators/common/b.cpp", "<pointsweep/run.h>"),
                              ("stream/include/pointsweep/b.h", '"core/base/a.h"'),
                              ("stream/include/pointsweep/b.h", "<fmt/core.h>"),
                              ("stream/attic/b.cpp", "<vector>")]:
            with self.subTest(path=path, include=include):
                self.assertEqual(len(list(include_faults({**headers, path: "#include " + include}))), 1)
        twice = dict.fromkeys(["core/base/a.h", "core/system/a.h"], "namespace p {\nclass Splitter {\n")
        self.assertEqual(list(doubled_classes(twice)), ["p::Splitter"])
