#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "stream/job/task.h"
#include "stream/output/output_set.h"

// A large output is encoded in portions, a task each. The task that writes then only strings their bytes
// together, between the file's own front and end.

namespace pointsweep::job {

/// Shares out the chunks of the last catalog's pieces among the plan's portions.
class PortionDrawer {
 public:
  PortionDrawer(const Plan& plan, Runtime& runtime);

  /// For each piece of the catalog in turn.
  void add(const PieceHead& head);
  std::vector<Portion> finish();

 private:
  struct Share {
    ChunkPlace place;
    std::uint32_t piece;
    std::uint32_t rows;
  };

  static void draw(std::span<const Share> shares, std::uint64_t count, std::vector<Portion>& portions);

  const Plan& plan_;
  std::map<Digest, std::uint32_t> inputs_;
  Buffer<Share> shares_;
  std::uint32_t pieces_ = 0;
};

/// The record at the end of a portion's bytes.
struct EncodedPortion {
  Digest key = 0;
  bool is_encoded = false;  ///< Otherwise the writer of this output needs all rows.
  std::uint64_t bytes = 0;
  std::vector<Digest> digests;  ///< Of each mebibyte.
  std::string summary;          ///< See `Divisible`.

  auto members() { return std::tie(key, is_encoded, bytes, digests, summary); }
};

/// Makes the result at `path`. `rows` are those of the portion's chunks.
void encode_portion(const std::string& path, Digest key, const Portion& portion, RowStream& rows,
                    const LoneOutput& output, const WriteOptions& options, Runtime& runtime);

/// The results of the tasks that encode one output.
class EncodedPortions {
 public:
  /// None if the plan does not divide the output of this task.
  explicit EncodedPortions(const Task& task);

  bool are_whole() const { return are_whole_; }
  Digest digest() const { return digest_; }
  /// Writes all of the file but for its commit.
  void join(OutputFile& file, const LoneOutput& output, Runtime& runtime) const;

 private:
  const Task& task_;
  std::vector<std::pair<std::string, Digest>> keys_;  // By task.
  bool are_whole_ = false;
  Digest digest_ = 0;
};

}  // namespace pointsweep::job
