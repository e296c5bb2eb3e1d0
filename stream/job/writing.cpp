// The last phases: outputs from the blocks of the last catalog, or else from the plain run.
#include <algorithm>
#include <map>
#include <numeric>

#include "core/system/paths.h"
#include "stream/api/tuned_run.h"
#include "stream/job/portion.h"
#include "stream/job/stock.h"
#include "stream/job/stored_source.h"
#include "stream/output/output_set.h"
#include "stream/pipeline/pipeline.h"

namespace pointsweep::job {
namespace {

struct WrittenFile {
  std::string path;
  Digest stamp = 0;

  auto members() { return std::tie(path, stamp); }
};

/// The result of a task that writes.
struct Receipt {
  Digest key = 0;
  std::vector<WrittenFile> files;
  Account account;

  auto members() { return std::tie(key, files, account); }
};

/// Sorted blocks as the rows of an output.
class BlockRows final : public RowStream {
 public:
  /// `counts` has the rows of each part: one, or one for each input from `first_input` on.
  BlockRows(Stock& stock, const Stock::Addresses& blocks, const Schema& schema, std::size_t first_input,
            std::vector<std::uint64_t> counts, const Box& bounds)
      : stock_(stock),
        blocks_(blocks),
        schema_(schema),
        first_input_(first_input),
        counts_(std::move(counts)),
        bounds_(bounds) {}

  const Schema& schema() const override { return schema_; }
  bool is_computed(const Field&) const override { return false; }
  bool keeps_order() const override { return true; }
  std::uint64_t count(std::size_t part) const override { return counts_[part]; }
  Box bounds() const override { return bounds_; }
  void drain(const Consumer& consume) override {
    stock_.read(blocks_, nullptr, [&](std::size_t input, std::span<const std::byte> rows) {
      consume(counts_.size() == 1 ? 0 : input - first_input_, rows);
    });
  }

 private:
  Stock& stock_;
  const Stock::Addresses& blocks_;
  const Schema& schema_;
  std::size_t first_input_;
  std::vector<std::uint64_t> counts_;
  Box bounds_;
};

class Writing {
 public:
  /// `task` is the one that writes, even where another encodes a portion for it.
  Writing(const Task& task, Catalog catalog, const Settings& settings, Report& report)
      : task_(task),
        plan_(task.plan),
        settings_(settings),
        report_(report),
        path_(task.result_path("write-" + std::to_string(task.number))),
        catalog_(std::move(catalog)) {
    is_plain_ = plan_.is_plain_run() || !catalog_.obstacle.empty();
    is_apart_ = plan_.writes_apart && !is_plain_;
    first_ = is_apart_ ? task.number : 0;
    inputs_ = std::span(plan_.inputs).subspan(first_, is_apart_ ? 1 : plan_.inputs.size());
    files_.inputs.clear();
    for (const PlannedInput& input : inputs_) {
      files_.inputs.push_back(input.path);
      receipt_.key = digest_of(receipt_.key, input.key, input.stamp);
    }
    receipt_.key = digest_of(receipt_.key, plan_.writing_key, is_plain_);
  }

  TaskResult run() {
    if (is_plain_ && task_.number > 0) return {.was_reused = true};
    bool was_reused = false;
    if (is_plain_) {
      was_reused = write_unless_present([&] { pointsweep::run(files_, task_.chain, settings_, report_); });
    } else {
      with_runtime(settings_, {}, join_path(task_.folder, ""), report_,
                   [&](Runtime& runtime) { was_reused = write_from_blocks(runtime); });
    }
    return {receipt_.account, was_reused};
  }

  TaskResult encode(const Task& own) {
    if (is_plain_) return {.was_reused = true};
    const Portion& portion = catalog_.portions[own.number];
    const std::string path = own.result_path("encode-" + std::to_string(own.number));
    TaskResult result;
    with_runtime(settings_, {}, join_path(task_.folder, ""), report_, [&](Runtime& runtime) {
      Stock stock(task_, catalog_, runtime);
      const auto may_hold = [&](const PieceEntry& piece) {
        return std::ranges::binary_search(portion.pieces,
                                          static_cast<std::uint32_t>(&piece - catalog_.pieces.data()));
      };
      const auto is_wanted = [&](const Block& block) {
        const std::uint64_t rank =
            ChunkPlace{static_cast<std::uint32_t>(stock.input_of(block)), block.chunk}.rank();
        return portion.first_chunk.rank() <= rank && rank <= portion.last_chunk.rank();
      };
      Stock::Addresses blocks = stock.find(may_hold, is_wanted);
      const Digest key = digest_of(receipt_.key, catalog_.lineage, portion.first_row, portion.last_row,
                                   portion.output_rows, stock.digest(may_hold, is_wanted));
      const std::optional<EncodedPortion> old = restore<EncodedPortion>(path);
      result.was_reused = old && old->key == key && !own.is_suspect;
      if (result.was_reused) return;
      verify_inputs();
      stock.sort(blocks);
      const InputSet inputs = open_headers(runtime);
      const std::unique_ptr<RowStream> rows = lone_rows(stock, blocks, portion.output_rows, runtime);
      const LoneOutput output =
          lone_output(files_, inputs, *rows, place_of(inputs, runtime), runtime.monitor);
      runtime.monitor.begin_phase("encode", portion.last_row - portion.first_row);
      encode_portion(path, key, portion, *rows, output, files_.write, runtime);
    });
    return result;
  }

 private:
  void verify_inputs() const {
    for (std::size_t input = 0; input < inputs_.size(); ++input) plan_.verify_input(first_ + input);
  }

  /// Only the headers are needed, unless stations count the rows.
  InputSet open_headers(Runtime& runtime) const {
    const Region nowhere = [](const Box&) { return false; };
    return {files_, runtime, {}, catalog_.has_stations ? Region() : nowhere};
  }

  CloudCrs place_of(const InputSet& inputs, Runtime& runtime) const {
    return {plan_.crs, catalog_.lineage.schema, inputs.stations(), runtime};
  }

  std::unique_ptr<RowStream> finished(std::unique_ptr<RowStream> rows, Runtime& runtime) const {
    const Lineage& lineage = catalog_.lineage;
    return final_rows(std::move(rows),
                      {{lineage.computed.begin(), lineage.computed.end()}, lineage.keeps_order},
                      {files_.keep, files_.drop}, runtime);
  }

  bool may_hold_own(const PieceEntry& piece) const {
    return !is_apart_ || std::ranges::binary_search(piece.inputs, inputs_[0].key);
  }

  /// Some blocks, with the count of all of a divided output, and a box around it.
  std::unique_ptr<RowStream> lone_rows(Stock& stock, const Stock::Addresses& blocks, std::uint64_t count,
                                       Runtime& runtime) const {
    Box bounds;
    for (const PieceEntry& piece : catalog_.pieces) {
      if (may_hold_own(piece)) bounds.add(piece.box);
    }
    return finished(std::make_unique<BlockRows>(stock, blocks, catalog_.lineage.schema, first_,
                                                std::vector{count}, bounds),
                    runtime);
  }

  /// Of what may be this task's outputs.
  std::map<std::string, Digest> stamps() const {
    std::map<std::string, Digest> found;
    const auto add = [&](const std::string& path) {
      if (examine(path).kind == PathKind::file) found[path] = stamp_of(path);
    };
    if (is_apart_ || !is_output_folder(files_.output)) {
      add(is_apart_ ? inputs_[0].output : files_.output);
    } else if (examine(files_.output).kind == PathKind::folder) {
      list_folder(files_.output, [&](std::string_view name) { add(join_path(files_.output, name)); });
    }
    return found;
  }

  /// Returns whether the outputs were there already.
  bool write_unless_present(const std::function<void()>& write) {
    const std::optional<Receipt> old = restore<Receipt>(path_);
    const auto is_intact = [](const WrittenFile& file) { return stamp_of(file.path) == file.stamp; };
    if (old && old->key == receipt_.key && std::ranges::all_of(old->files, is_intact)) {
      receipt_ = *old;
      return true;
    }
    verify_inputs();
    std::map<std::string, Digest> before = stamps();
    write();
    for (const auto& [path, stamp] : stamps()) {
      if (before[path] != stamp) receipt_.files.push_back({path, stamp});
    }
    Account& account = receipt_.account;
    account.take(report_);
    account.outputs = receipt_.files.size();
    account.points_out = report_.points_out;
    if (plan_.is_plain_run()) {
      account.points_in = report_.points_in;
      account.non_finite_points = report_.non_finite_points;
    }
    save(path_, receipt_);
    return false;
  }

  bool write_from_blocks(Runtime& runtime) {
    Stock stock(task_, catalog_, runtime);
    if (const EncodedPortions portions(task_); portions.are_whole()) {
      report_.points_out = std::ranges::find(catalog_.portions, task_.number, &Portion::output)->output_rows;
      receipt_.key = digest_of(receipt_.key, catalog_.lineage, portions.digest());
      return write_unless_present([&] { join(stock, portions, runtime); });
    }
    const auto may_hold = [&](const PieceEntry& piece) { return may_hold_own(piece); };
    const auto is_wanted = [&](const Block& block) { return !is_apart_ || block.input == inputs_[0].key; };
    receipt_.key = digest_of(receipt_.key, catalog_.lineage, stock.digest(may_hold, is_wanted));
    return write_unless_present([&] {
      Stock::Addresses blocks = stock.find(may_hold, is_wanted);
      stock.sort(blocks);
      write(stock, blocks, runtime);
    });
  }

  void join(Stock& stock, const EncodedPortions& portions, Runtime& runtime) {
    const InputSet inputs = open_headers(runtime);
    const Stock::Addresses none(stock.charge());
    const std::unique_ptr<RowStream> rows = lone_rows(stock, none, report_.points_out, runtime);
    const LoneOutput output = lone_output(files_, inputs, *rows, place_of(inputs, runtime), runtime.monitor);
    if (is_apart_) NewFolders(files_.output).keep();
    OutputFile file(output.to.path, &runtime.monitor);
    portions.join(file, output, runtime);
    file.sync();
    inputs.verify_unchanged();
    file.commit();
  }

  void write(Stock& stock, const Stock::Addresses& blocks, Runtime& runtime) {
    OutputSet outputs(files_, runtime);
    const InputSet inputs = open_headers(runtime);
    const bool has_parts = outputs.part_starts(inputs).size() > 1;
    std::vector<std::uint64_t> counts(inputs_.size());
    Box bounds;
    for (const BlockAddress address : blocks) {
      counts[stock.input_of(stock[address]) - first_] += stock[address].rows;
      bounds.add(stock[address].box);
    }
    const std::uint64_t total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
    const Lineage& lineage = catalog_.lineage;
    auto rows = std::make_unique<BlockRows>(stock, blocks, lineage.schema, first_,
                                            has_parts ? counts : std::vector{total}, bounds);
    // A survey's boxes are not those of the merged rows, to the last bit.
    if (!plan_.spans.empty() && names_between(task_.chain, plan_.tail, task_.chain.size()).empty()) {
      runtime.monitor.begin_phase("write", total);
      report_.points_out = total;
      outputs.write(inputs, *finished(std::move(rows), runtime), place_of(inputs, runtime));
      return;
    }
    runtime.monitor.begin_phase("read", total);
    StoredSource source(lineage.schema, plan_.crs, runtime);
    rows->drain([&](std::size_t, std::span<const std::byte> some) { source.append(some); });
    std::vector<std::uint64_t> starts(counts.size());
    std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), std::uint64_t{0});
    std::vector<FileStart> files;
    files.reserve(starts.size());
    for (const std::uint64_t start : starts) files.push_back({start, inputs_[files.size()].path});
    source.set_origins({inputs.stations().begin(), inputs.stations().end()}, files);
    starts.resize(has_parts ? starts.size() : 1);
    Pipeline pipeline(source, steps_between(task_.chain, plan_.tail, task_.chain.size()),
                      {settings_, runtime});
    outputs.write(inputs, *finished(pipeline.process(starts), runtime), pipeline.place());
  }

  const Task& task_;
  const Plan& plan_;
  const Settings& settings_;
  Report& report_;
  const std::string path_;
  const Catalog catalog_;
  bool is_plain_;
  bool is_apart_;
  std::size_t first_;  // The number of the first of `inputs_`.
  std::span<const PlannedInput> inputs_;
  Files files_ = plan_.request.files;
  Receipt receipt_;
};

}  // namespace

TaskResult encode_rows(const Task& task, const Settings& settings, Report& report) {
  Catalog catalog = task.catalog(task.level);
  Task writer = task;
  writer.number = catalog.portions.at(task.number).output;
  return Writing(writer, std::move(catalog), settings, report).encode(task);
}

TaskResult write_outputs(const Task& task, const Settings& settings, Report& report) {
  return Writing(task, task.plan.is_plain_run() ? Catalog() : task.catalog(task.level), settings, report)
      .run();
}

}  // namespace pointsweep::job
