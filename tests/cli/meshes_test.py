"""Meshes keep their faces while the points keep their numbers, and are never destroyed in place."""
import struct

from harness import ProgramTest, parse_ply, vectors

CORNERS = [(0, 0, 0), (1.5, 0, 0), (0, 1, 0), (0, 0, 2), (3, 3, 3)]
OTHERS = ("element face 2\nproperty list uchar int vertex_indices\nproperty ushort part\n"
          "element edge 1\nproperty int vertex1\nproperty float crease\n")
TEXT_RECORDS = "3 0 1 2 7\n4 0 1 3 4 300\n2 0.1\n"
POINTS = "".join(f"{x} {y} {z}\n" for x, y, z in CORNERS)
PLY = ("ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
       f"{OTHERS}end_header\n{POINTS}{TEXT_RECORDS}").encode()
OBJ = ("".join(f"v {line}\n" for line in POINTS.splitlines()) + "f 1 2 3\nf 1 2 4 5\n").encode()
OFF = f"OFF\n5 2 0\n{POINTS}3 0 1 2\n4 0 1 3 4\n".encode()


def binary_records(order):
    return struct.pack(order + "B3iH B4iH if", 3, 0, 1, 2, 7, 4, 0, 1, 3, 4, 300, 2, 0.1)


class MeshTest(ProgramTest):
    def test_ply_keeps_every_element_in_every_encoding(self):
        self.write("0.ply", PLY)
        chain = (("", binary_records("<")), ("--output-format ply-be", binary_records(">")),
                 ("--ascii", TEXT_RECORDS.encode()), ("--output-format ply-float", binary_records("<")))
        for i, (options, records) in enumerate(chain):
            done = self.pointsweep(f"run {i}.ply -o {i + 1}.ply -s normals:k=3 {options}")
            self.assertNotIn("warning", done.stderr)
            self.assertIn(f"{OTHERS}end_header\n".encode(), self.read(f"{i + 1}.ply"))
            self.assertTrue(self.read(f"{i + 1}.ply").endswith(records), options)

    def test_faces_pass_between_formats(self):
        self.write("in.ply", PLY)
        self.assertRegex(self.pointsweep("run in.ply -o a.obj").stderr,
                         "lacks the faces' 'part', 1 'edge' elements")
        self.assertEqual(self.read("a.obj"), OBJ)
        self.pointsweep("run - -o a.off", stdin=OBJ)
        self.assertEqual(self.read("a.off"), OFF)
        self.pointsweep("run - -o b.ply --ascii", stdin=OFF)
        self.assertTrue(self.read("b.ply").endswith(f"{POINTS}3 0 1 2\n4 0 1 3 4\n".encode()))

    def test_faces_stay_when_a_step_removes_nothing(self):
        self.write("m.obj", OBJ)
        done = self.pointsweep("run m.obj -o m.obj -s 'filter:keep=x<9' -s outliers:radius=9")
        self.assertNotIn("warning", done.stderr)
        self.assertEqual(self.read("m.obj"), OBJ)

    def test_faces_go_with_a_warning_when_points_are_renumbered(self):
        self.write("in.ply", PLY)
        for options in ("-s 'filter:keep=x<2'", "--order sweep", "in.ply"):
            with self.subTest(options):
                done = self.pointsweep(f"run in.ply {options} -o out.ply")
                self.assertRegex(done.stderr, "warning.* 2 faces")
                self.assertNotIn(b"element face", self.read("out.ply"))
                self.assertIn(CORNERS[1], map(tuple, vectors(parse_ply(self.read("out.ply")))))

    def test_an_input_is_replaced_only_by_a_file_with_its_faces(self):
        for name, data in (("m.ply", PLY), ("m.obj", OBJ), ("m.off", OFF)):
            self.write(name, data)
            for options in (f"-o {name} -s 'filter:keep=x<2'", "-o ./ --order sweep", f"{name} -o {name}",
                            f"-o {name} --output-format xyz"):
                with self.subTest(f"{name} {options}"):
                    self.assertIn("destroy its 2 faces", self.pointsweep(f"run {name} {options}", 3).stderr)
                    self.assertEqual(self.read(name), data)
        self.pointsweep("run m.off -o ./ -s 'assign:x=x*2'")
        self.assertEqual(self.read("m.off"), OFF.replace(b"1.5", b"3").replace(b"3 3 3", b"6 3 3"))
        self.write("m.obj", b"mtllib m.mtl\n" + OBJ)
        self.assertRegex(self.pointsweep("run m.obj -o m.obj", 3).stderr, "destroy its textures")

    def test_a_folder_takes_meshes_and_arrays_only_if_it_has_nothing_else(self):
        self.write("m.obj", OBJ)
        self.assertEqual(self.pointsweep("run . -o - --output-format xyz").stdout.decode(), POINTS)
        self.write("a.xyz", b"7 8 9\n")
        self.pointsweep("knn m.obj -k 3 -o graph.npy")
        self.assertEqual(self.pointsweep("run . -o - --output-format xyz").stdout, b"7 8 9\n")
