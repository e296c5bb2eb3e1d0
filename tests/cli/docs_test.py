"""Runs what the README and the docs show. docs/installing.md states the rules."""
import re

from harness import ROOT, ProgramTest

PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(<!-- not run.*-->\n+)?```(\w*)\n((?s:.*?))^```", re.M)
COMMANDS = "run|knn|info|render|raster|align|job|generate|steps|manual"
CALL = re.compile(rf"(?:\./)?(?:build/)?\bpointsweep (?={COMMANDS})")
SET_UP = re.compile(r"(sudo|apt|git|cd|cmake|ctest|cpack|bash \.ci)\b|.*\b(tools|bench|build)/")
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)")
CLOUD = r"[\w/-]+\.(ply|las|laz|pcd|xyz|csv|txt|pts)(\.\w+)?"


def script_of(block):
    lines = CALL.sub("pointsweep ", block.replace("\\\n", " ")).splitlines()
    script = "\n".join(line for line in lines if not SET_UP.match(line))
    script = re.sub(r"\.(e57|ptx)\b", ".pcd", script)  # A generated scan cannot have these formats.
    return re.sub(r"(generate \w+) [\de]+", r"\1 3000", script)


def inputs_of(script):
    """The files and folders that a script reads and does not write."""
    words = re.findall(r"""[^\s|<>;()[\]"'=]+""", re.sub(r"#.*", "", script))
    written = {after for word, after in zip(words, words[1:]) if word in ("-o", "--output", "output")}
    return {word for word in words if re.fullmatch(CLOUD + r"|[\w-]+/", word)} - written


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text()), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Docs(ProgramTest):
    def provide(self, name):
        path = self.folder / name
        if path.exists():
            return
        if name.endswith("/"):
            for tile in "a.las", "b.las":
                self.provide(name + tile)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        shape = "airborne" if path.suffix in (".las", ".laz") else "terrain"
        self.pointsweep(f"generate {shape} 3000 --seed {len(self.names())} -o {name}")

    def test_shell_blocks(self):
        ran = 0
        for page in PAGES:
            self.setUp()
            for skipped, language, block in BLOCK.findall(page.read_text()):
                script = script_of(block)
                if skipped or language not in ("sh", "bash") or not CALL.search(script):
                    continue
                with self.subTest(page.name, block=block):
                    for name in sorted(inputs_of(script)):
                        self.provide(name)
                    self.shell(script)
                    ran += 1
        self.assertGreater(ran, 10)

    def test_commands_in_running_text(self):
        for page in PAGES:
            for code in set(re.findall(r"`([^`\n]+)`", BLOCK.sub("", page.read_text()))):
                if re.search(r"\b[A-Z]+\b(?<!\d[MG])|\.\.\.|…|\|", code):
                    continue  # A synopsis.
                with self.subTest(page.name, code=code):
                    if code.startswith("-s "):
                        self.pointsweep("run absent.ply -o out.ply " + code, status=3)
                    elif CALL.match(code) and " -" in code:
                        self.shell(f"{script_of(code)} || test $? = 3")

    def test_links(self):
        for page in PAGES:
            for name, anchor in LINK.findall(BLOCK.sub("", page.read_text())):
                with self.subTest(page.name, name=name, anchor=anchor):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))

    def test_the_readme_leads_to_every_page(self):
        linked = {ROOT / name for name, _ in LINK.findall((ROOT / "README.md").read_text())}
        self.assertEqual(set(ROOT.glob("docs/*.md")) - linked, set())

    def test_every_option_and_report_key_is_described(self):
        text = "".join(page.read_text() for page in PAGES)
        manual = self.pointsweep("manual man").stdout.decode().replace("\\-", "-")
        self.pointsweep("run absent.ply -o out.ply --report run.json", status=3)
        names = {*re.findall(r"--[a-z-]+", manual), *(f"`{key}`" for key in self.json("run.json"))}
        self.assertEqual([name for name in names if not re.search(name + r"(?![\w-])", text)], [])

    def test_library_examples_are_the_tested_ones(self):
        source = "".join((ROOT / "tests/consumer/main.cpp").read_text().split())
        for _, language, block in BLOCK.findall((ROOT / "docs/library.md").read_text()):
            if language == "cpp":
                self.assertIn("".join(block.split()), source)
