#include "tools/cli/commands.h"

#include <cstdint>

#include "stream/formats/registry.h"
#include "stream/report/text.h"
#include "stream/synthetic/generate.h"

namespace pointsweep::cli {
namespace {

using Flags = std::vector<Flag>;

Flags join(std::initializer_list<Flags> groups) {
  Flags all;
  for (const Flags& group : groups) all.insert(all.end(), group.begin(), group.end());
  return all;
}

Operands inputs() {
  return {"INPUT...", 1, SIZE_MAX, Completion::file};
}

Flag output(const char* value, const char* help) {
  return {"output", value, help, {}, Completion::file, 'o', true};
}

Flags reading() {
  return {{"input-format", "FORMAT",
           "For standard input (-) and unusual extensions: " + readable_formats() +
               "; add .gz, .bz2, .xz or .zst if compressed"},
          {"crs", "DEFINITION",
           "The coordinate reference system of inputs that name none: a code such as EPSG:25832, WKT, a PROJ "
           "string, or a .prj file"},
          {"columns", "NAMES", "The columns of a text input, such as x,y,z,intensity"}};
}

Flags writing() {
  return {{"output-format", "FORMAT",
           "For standard output (-) and unusual extensions: " + writable_formats() +
               "; add .gz, .bz2, .xz or .zst to compress"},
          {"ascii", "", "Write PLY or PCD as text"},
          {"scalar-prefix", "", "Name PLY fields scalar_*, as CloudCompare needs"},
          {"color-depth", "BITS", "Rescale the colours", {"8", "16"}}};
}

Flags resources() {
  return {{"memory", "SIZE",
           "Cap on peak resident memory, 64M or more; K, M, G and T are powers of 1024. Default: 1G, or half "
           "of what the machine or container allows if that is less"},
          {"threads", "N", "Default: the cores that this process may use"},
          {"scratch", "DIR", "Folder for temporary data. Default: beside the output", {}, Completion::folder},
          {.name = "report",
           .value = "FILE",
           .help = "Write a .json or .html report, after a failure too; may be given twice",
           .completion = Completion::file,
           .repeats = true},
          {"config",
           "FILE.toml",
           "Take options and inputs from this file; the command line overrides it",
           {},
           Completion::file},
          {.name = "quiet",
           .help = "No progress, notices or summary; warnings and errors remain",
           .letter = 'q'}};
}

Flags searching() {
  return {
      {"engine",
       "NAME",
       "Default: stream. kdtree loads the cloud, for comparison, and obeys an explicit --memory by refusing",
       {"stream", "kdtree"}},
      {"split",
       "RULE",
       "Where --engine kdtree cuts a cell. Default: closest-to-middle",
       {"cyclic-median", "widest-median", "longest-side", "closest-to-middle"}},
      {"axis", "AXIS", "Sweep direction. Default: auto", {"x", "y", "z", "auto"}}};
}

Flags jobs() {
  return {
      {"job",
       "DIR",
       "Keep finished work in this folder, so that the same command again does only what is missing or "
       "out of date",
       {},
       Completion::folder},
      {"shards", "N",
       "With --job: into how many parts the work is cut; it never changes the output. Default: as last "
       "time, or one for 2 million points"},
      {"executor",
       "NAME",
       "With --job: who runs the tasks. --memory and --threads are for each task. Default: local",
       {"local", "slurm"}},
      {"sbatch", "OPTIONS", "With --executor slurm: more options for sbatch, such as '-p short --time 30'"},
      {"no-wait", "", "With --executor slurm: return as soon as the tasks are submitted"}};
}

Command run() {
  const Flags own{
      output("OUTPUT", "A file, - for standard output, or FOLDER/ for one output per input"),
      {.name = "step",
       .value = "STEP",
       .help = "NAME or NAME:KEY=VALUE,KEY=VALUE; repeat it for a chain. 'pointsweep steps' lists them",
       .completion = Completion::step,
       .letter = 's',
       .repeats = true},
      {"where", "EXPR", "The points that steps act on, unless they have a where of their own"},
      {.name = "keep",
       .value = "COLUMNS",
       .help = "Write only these columns, besides x, y and z",
       .repeats = true},
      {.name = "drop", .value = "COLUMNS", .help = "Leave these columns out of the output", .repeats = true},
      {"order", "ORDER", "Default: input. sweep writes points as the plane passes them", {"input", "sweep"}},
      {"tile", "SIZE",
       "With -o FOLDER/: one output per square of this size, named X_Y by its lower left corner"},
      {"skip-bad", "", "With -o FOLDER/: leave out unreadable inputs, write the rest, and exit with 3"}};
  return {"run",
          "process a cloud; with no step, convert or merge",
          "Takes the inputs (files, folders, or - for standard input) as one cloud and applies the steps in "
          "order. Point order, attributes, precision and the CRS survive. The output appears whole or not at "
          "all.",
          "pointsweep run scan.laz -o clean.laz -s strays -s denoise -s normals:k=auto --memory 512M",
          inputs(),
          join({own, jobs(), resources(), searching(), reading(), writing()}),
          run_command};
}

Command knn() {
  const Flags own{output("GRAPH.npy", "A file, or - for standard output"),
                  {.name = "neighbors",
                   .value = "K",
                   .help = "Neighbours a point, up to 1024",
                   .letter = 'k',
                   .required = true},
                  {"radius", "R", "Only neighbours within this distance"},
                  {"where", "EXPR", "Only these points have neighbours, and are neighbours"}};
  return {"knn",
          "write each point's nearest neighbours",
          "Writes an N x K NumPy array of int64: for each input point the indices of the K nearest other "
          "points, nearest first, and -1 where there is none.",
          "pointsweep knn scan.ply -k 16 -o graph.npy",
          inputs(),
          join({own, resources(), searching(), reading()}),
          knn_command};
}

Command info() {
  return {"info",
          "show counts, bounds, density, columns and CRS",
          "Reads every point, so the bounds are the true ones and a damaged file is found out.",
          "pointsweep info scan.laz --json",
          inputs(),
          join({{{"json", "", "Print JSON"}, {"where", "EXPR", "Describe only these points"}},
                resources(),
                reading()}),
          info_command};
}

Command raster() {
  const Flags own{
      output("OUTPUT", "A GeoTIFF (.tif), a shaded picture (.png), or - for standard output"),
      {.name = "cell",
       .value = "SIZE",
       .help = "The side of a cell, in the unit of x and y",
       .required = true},
      {"value", "EXPR", "What the cells hold, such as height or intensity. Default: z"},
      {"statistic",
       "NAME",
       "Default: max. surface interpolates at the centres, and fills gaps",
       {"min", "max", "mean", "count", "surface"}},
      {"where", "EXPR", "The points to take. Withheld points and noise are left out unless it names them"},
      {"bounds", "XMIN,YMIN,XMAX,YMAX", "The area to cover. Default: that of the points taken"},
      {"gap", "SIZE", "The widest gap that a surface fills. Default: 100 m"},
      {"output-format", "FORMAT", "For standard output (-) and unusual extensions", {"tif", "png"}}};
  return {
      "raster",
      "make a terrain, surface, canopy or density model",
      "Takes the inputs as one cloud, and writes a grid whose edges are multiples of the cell. It may be far "
      "larger than memory.",
      "pointsweep raster clean/ -o terrain.tif --cell 1 --where 'classification == 2' --statistic surface",
      inputs(),
      join({own, resources(), reading()}),
      raster_command};
}

Command render() {
  const Flags own{
      output("IMAGE.png", "A file, or - for standard output"),
      {"where", "EXPR", "Draw only these points"},
      {"color", "WHAT",
       "A column (with a legend), rgb, normals or none. Default: rgb if there is any, else z for terrain"},
      {"range", "LOW,HIGH", "The column's values at the ends of the legend. Default: the central 98%"},
      {"size", "WxH", "In pixels. Default: 1280x960, or 1680x700 with --beside"},
      {"up", "AXIS", "The vertical. Default: guessed, mostly z", {"x", "y", "z", "-x", "-y", "-z"}},
      {"azimuth", "DEGREES",
       "Where the viewer stands: 0 is south (-y), 90 east (+x). Default: facing the long side"},
      {"elevation", "DEGREES", "The viewer's angle above the horizon; 90 gives a map"},
      {"zoom", "FACTOR", "Magnification. Default: 1, which fits all but strays"},
      {"center", "X,Y,Z", "The point in the middle of the picture"},
      {"cut", "HEIGHT", "Hide what lies above, or none. Default: below the ceiling of a room"},
      {"point-size", "FACTOR", "Scales the splats. Default: 1, which just closes surfaces"},
      {"beside",
       "INPUT",
       "A second cloud, drawn to the right with the same view and colours",
       {},
       Completion::file}};
  return {"render",
          "draw a shaded preview",
          "Draws every point, as an oriented splat where it has a normal and fitted to its neighbours in the "
          "picture where not.",
          "pointsweep render clean.laz -o clean.png --color curvature",
          inputs(),
          join({own, resources(), reading()}),
          render_command};
}

Command align() {
  const Flags own{{.name = "to",
                   .value = "FIXED",
                   .help = "The cloud that stays: a file or a folder; may be repeated",
                   .completion = Completion::file,
                   .required = true,
                   .repeats = true},
                  {.name = "matrix",
                   .value = "FILE",
                   .help = "Gets the 4 x 4 matrix from moving to fixed; - for standard output",
                   .completion = Completion::file,
                   .required = true},
                  {"start", "FILE", "Such a matrix, as a first guess", {}, Completion::file},
                  {"output", "OUTPUT", "Also write the moved cloud", {}, Completion::file, 'o'},
                  {"where", "EXPR", "Match only these points of both clouds"}};
  return {"align",
          "find the rigid motion from one cloud to another",
          "Refines the place of a cloud that is within about a fifth of its size, and 20 degrees, of the "
          "other. Reports "
          "the residual and the overlap, and warns if the shape leaves a direction free.",
          "pointsweep align after.laz --to before.laz --matrix motion.txt -o aligned.laz",
          {"MOVING... --to FIXED --matrix FILE", 1, SIZE_MAX, Completion::file},
          join({own, resources(), reading(), writing()}),
          align_command};
}

Command generate() {
  Operands operands{"SHAPE COUNT", 2, 2};
  std::string description = "Writes COUNT points, such as 50000 or 1e7, of one of these shapes:\n";
  for (const SyntheticScan::Shape& shape : generated_shapes()) {
    operands.choices.emplace_back(shape.name);
    description += "\n" + operands.choices.back() + ": " + std::string(shape.description);
  }
  const Flags own{
      output("OUTPUT", "A file, or - for standard output"),
      {"seed", "N", "The same seed gives the same points. Default: 0"},
      {"noise", "SIGMA", "Standard deviation added to each coordinate. Default: 0"},
      {"strays", "SHARE",
       "This share of the points, such as 0.002, is thrown off. Default: 0.001 for airborne, else 0"}};
  return {"generate",      "write a synthetic scan",
          description,     "pointsweep generate airborne 1e7 -o scan.laz",
          operands,        join({own, resources(), writing()}),
          generate_command};
}

Command job() {
  return {
      "job",
      "watch, stop or remove the work of run --job",
      "status shows how far the tasks are, and what failed and why. cancel stops them. clean removes the "
      "folder, and leaves the outputs. task runs the one task NAME, which is all that a scheduler needs to "
      "call. resubmit is what Slurm calls after each round of tasks.",
      "pointsweep job status night",
      {"status|cancel|clean|task|resubmit DIR [NAME]",
       2,
       3,
       Completion::folder,
       {"status", "cancel", "clean", "task", "resubmit"}},
      {{"json", "", "With status: print JSON, with every task"},
       {.name = "quiet", .help = "With task: no progress or notices", .letter = 'q'}},
      job_command};
}

Command steps() {
  return {"steps",
          "list the steps, their options and defaults",
          "Lists all steps, or describes one in full.",
          "pointsweep steps normals",
          {"[NAME]", 0, 1, Completion::step},
          {},
          steps_command};
}

Command manual() {
  return {"manual",
          "print the man page or the bash completion script",
          "Prints what an installation puts in place: man for the man page, bash for completion.",
          "source <(pointsweep manual bash)",
          {"man|bash", 1, 1, Completion::choices, {"man", "bash"}},
          {},
          manual_command};
}

}  // namespace

std::string Flag::synopsis() const {
  const std::string brief = letter != 0 ? std::string{'-', letter, ',', ' '} : "";
  return brief + "--" + name + (value.empty() ? "" : " ") + (choices.empty() ? value : joined(choices, "|"));
}

std::string Command::synopsis() const {
  std::string text = "pointsweep " + name + " " + operands.synopsis;
  for (const Flag& flag : flags) {
    if (flag.letter == 0 || flag.value.empty()) continue;
    const std::string use = std::string{'-', flag.letter, ' '} + flag.value;
    text += flag.required ? " " + use : " [" + use + (flag.repeats ? "]..." : "]");
  }
  return flags.empty() ? text : text + " [OPTION]...";
}

const std::vector<Command>& commands() {
  static const std::vector<Command> all{run(),    knn(),      info(), raster(), align(),
                                        render(), generate(), job(),  steps(),  manual()};
  return all;
}

}  // namespace pointsweep::cli
