#include "stream/job/slurm_client.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <sstream>
#include <system_error>

#include "core/system/file.h"
#include "core/system/process.h"

namespace pointsweep::job::slurm {
namespace {

struct Answer {
  bool is_success = false;
  std::string output;
  std::string complaint;
};

std::string one_line(std::istream&& lines) {
  std::string text;
  for (std::string line; std::getline(lines, line);) {
    if (!line.empty()) text += (text.empty() ? "" : "; ") + line;
  }
  return text;
}

class Capture {
 public:
  int descriptor() const { return file_.descriptor(); }
  std::string text() const {
    std::string text(file_.stamp().value_or(FileStamp{}).size, '\0');
    text.resize(file_.read_at(0, std::as_writable_bytes(std::span(text))));
    return text;
  }

 private:
  File file_ = memory_file("Slurm's answer");
};

Answer ask(Words command) {
  const Capture output;
  const Capture complaint;
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  // A user's defaults for squeue and scancel would hide jobs from us.
  std::vector<char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (!text.starts_with("SQUEUE_") && !text.starts_with("SCANCEL_")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, output.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, complaint.descriptor(), STDERR_FILENO);
  // In a process group of its own, Ctrl-C cannot stop it half way.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, command[0].c_str(), &actions, &attributes, arguments.data(), environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    return {false, "", fmt::format("cannot run {}: {}", command[0], std::generic_category().message(error))};
  int status = -1;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  return {status == 0, output.text(), one_line(std::istringstream(complaint.text()))};
}

/// The number after `key` and an equals sign; 0 if there is none.
std::size_t setting(const std::string& configuration, const std::string& key) {
  const std::size_t at = configuration.find('=', configuration.find(key));
  return at == std::string::npos ? 0 : std::strtoull(&configuration[at + 1], nullptr, 10);
}

}  // namespace

Limits ask_limits() {
  const Answer answer = ask({"scontrol", "show", "config"});
  if (!answer.is_success) {
    throw ResourceError(
        fmt::format("cannot reach Slurm: {}; run this on a cluster's login node, or use --executor local",
                    answer.complaint));
  }
  Limits limits{setting(answer.output, "\nMaxArraySize"), setting(answer.output, "\nMaxJobCount")};
  if (limits.array_tasks == 0)
    throw ResourceError("this cluster allows no job arrays (MaxArraySize is 0); use --executor local");
  if (const std::size_t most = setting(answer.output, "max_array_tasks"); most > 0)
    limits.array_tasks = std::min(limits.array_tasks, most);
  return limits;
}

Words split_words(std::string_view text) {
  Words words;
  bool is_in_word = false;
  char quote = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (quote == 0 && (letter == ' ' || letter == '\t' || letter == '\n')) {
      is_in_word = false;
      continue;
    }
    if (!is_in_word) words.emplace_back();
    is_in_word = true;
    const char next = at + 1 < text.size() ? text[at + 1] : '\0';
    if (letter == '\\' && next != 0 && (quote == 0 || (quote == '"' && (next == '"' || next == '\\')))) {
      words.back() += text[++at];
    } else if (letter == quote) {
      quote = 0;
    } else if (quote == 0 && (letter == '"' || letter == '\'')) {
      quote = letter;
    } else {
      words.back() += letter;
    }
  }
  if (quote != 0) throw UsageError(fmt::format("--sbatch has a {} that is never closed: {}", quote, text));
  return words;
}

std::string submit(const Words& arguments) {
  Words command{"sbatch", "--parsable"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  const Answer answer = ask(command);
  // The last line is the number, and perhaps the cluster after a semicolon.
  std::istringstream lines(answer.output);
  std::string number;
  for (std::string line; std::getline(lines, line);)
    number = line.substr(0, line.find_first_not_of("0123456789"));
  if (answer.is_success && !number.empty()) return number;
  const std::string message =
      fmt::format("Slurm did not take the job: {}; check --sbatch, --memory and --threads",
                  answer.complaint.empty() ? answer.output : answer.complaint);
  if (answer.complaint.find("MaxSubmitJob") != std::string::npos) throw OverLimit(message);
  throw ResourceError(message);
}

std::optional<Words> queued(const std::string& name) {
  const Answer answer = ask({"squeue", "--noheader", "--all", "--array", "--format=%T", "--name=" + name});
  if (!answer.is_success) return std::nullopt;
  std::istringstream states(answer.output);
  return Words(std::istream_iterator<std::string>(states), {});
}

void cancel_all(const std::string& name) {
  const Answer answer = ask({"scancel", "--quiet", "--name=" + name});
  if (answer.is_success) return;
  throw ResourceError(fmt::format(
      "cannot cancel the Slurm jobs: {}; on a login node, run 'scancel --name={}'", answer.complaint, name));
}

void cancel_pending(const std::string& name) {
  ask({"scancel", "--quiet", "--state=PENDING", "--name=" + name});
}

std::string text_in(const std::string& path) {
  return one_line(std::ifstream(path));
}

}  // namespace pointsweep::job::slurm
