#include "core/system/crew.h"

#include <pthread.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <atomic>
#include <exception>
#include <list>

namespace pointsweep {
namespace {

constexpr std::size_t stack_bytes = 4 << 20;

/// A thread that waits in an arena for a task that never runs. While TBB waits, it does the arena's work.
class Member {
 public:
  explicit Member(tbb::task_arena& arena) : arena_(arena), hold_(group_.defer([] {})) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    has_started_ = pthread_create(&thread_, &attributes, serve, this) == 0;
    pthread_attr_destroy(&attributes);
  }
  Member(const Member&) = delete;
  Member& operator=(const Member&) = delete;
  ~Member() {
    hold_ = {};
    if (has_started_) pthread_join(thread_, nullptr);
  }

  bool has_started() const { return has_started_; }

 private:
  static void* serve(void* self) {
    Member& member = *static_cast<Member*>(self);
    try {
      member.arena_.execute([&] { member.group_.wait(); });
    } catch (const std::exception&) {
      return nullptr;  // There was no memory to join in, so the others do the work.
    }
    return nullptr;
  }

  tbb::task_arena& arena_;
  tbb::task_group group_;
  tbb::task_handle hold_;
  pthread_t thread_{};
  bool has_started_ = false;
};

}  // namespace

unsigned thread_number() noexcept {
  static std::atomic<unsigned> threads{0};
  thread_local const unsigned number = threads++;
  return number;
}

struct Crew::State {
  // With every slot reserved, TBB starts no thread.
  explicit State(unsigned slots) : arena(static_cast<int>(slots), slots) { arena.initialize(); }

  tbb::task_arena arena;
  std::list<Member> members;
};

Crew::Crew(unsigned wanted) : state_(std::make_unique<State>(wanted)) {
  while (size() < wanted) {
    if (state_->members.emplace_back(state_->arena).has_started()) continue;
    state_->members.pop_back();
    break;
  }
}

Crew::~Crew() = default;

unsigned Crew::size() const {
  return static_cast<unsigned>(state_->members.size()) + 1;
}

void Crew::run(const std::function<void()>& work) {
  state_->arena.execute(work);
}

}  // namespace pointsweep
