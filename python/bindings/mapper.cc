#include "rvsm/mapper.h"

#include <atomic>
#include <shared_mutex>

#include "absl/time/clock.h"
#include "python/bindings/module.h"
#include "python/bindings/queries.h"

namespace rvsm::python {
namespace {

// A lock for readers and writers, whose waiting Ctrl-C can end. Work under it runs without the GIL.
class InterruptibleLock {
 public:
  using Shared = std::shared_lock<std::shared_timed_mutex>;
  using Exclusive = std::unique_lock<std::shared_timed_mutex>;

  template <typename Lock, typename Work>
  auto Hold(Work work) {
    return Call([&](const CancelCheck& check) -> decltype(work(check)) {
      std::unique_lock turn(turn_, std::defer_lock);
      while (!turn.try_lock_for(kSignalPeriod)) RVSM_RETURN_IF_ERROR(check());
      Lock lock(mutex_, std::defer_lock);
      while (!lock.try_lock_for(kSignalPeriod)) RVSM_RETURN_IF_ERROR(check());
      turn.unlock();
      return work(check);
    });
  }

 private:
  std::timed_mutex turn_;  // Held while waiting, so that a stream of queries cannot keep Add out.
  std::shared_timed_mutex mutex_;
};

// A mapper that any number of Python's threads may use.
class SharedMapper {
 public:
  explicit SharedMapper(const Arguments& spec) : mapper_(Must(Mapper::Create(ToSpec(spec), {.second_thread = true}))) {}

  template <typename Query>
  auto Run(Query query) {
    return lock_.Hold<InterruptibleLock::Shared>(
        [&](const CancelCheck& check) { return query(std::as_const(mapper_), check); });
  }

  nb::dict Add(const Arguments& given) {
    const Batch batch = ToBatch(given);
    const BatchOutcome outcome = lock_.Hold<InterruptibleLock::Exclusive>([&](const CancelCheck&) {
      due_ = true;
      return mapper_.Add(batch);
    });
    return ToPython(Ack{.duplicates = outcome.duplicate ? 1U : 0U,
                        .points = outcome.duplicate ? PointCounts() : outcome.points,
                        .undeclared_labels = outcome.undeclared_labels,
                        .clock_warning = outcome.clock_warning});
  }

  // Whether all is trained. It trains at least one tile, however short the time.
  bool Train(std::optional<double> timeout_s) {
    if (!due_) return true;
    return lock_.Hold<InterruptibleLock::Exclusive>(
        [&](const CancelCheck& check) -> absl::StatusOr<bool> {
          const absl::Time deadline =
              timeout_s ? absl::Now() + absl::Seconds(*timeout_s) : absl::InfiniteFuture();
          bool begun = false;
          const absl::Status status = mapper_.Train([&] {
            return std::exchange(begun, true) && absl::Now() >= deadline
                       ? absl::DeadlineExceededError("")
                       : check();
          });
          if (absl::IsDeadlineExceeded(status)) return false;
          RVSM_RETURN_IF_ERROR(status);
          due_ = false;
          return true;
        });
  }

  void KeepOnly(const Arguments& given) {
    const auto box = given.Get<Eigen::AlignedBox3d>("box");
    lock_.Hold<InterruptibleLock::Exclusive>(
        [&](const CancelCheck&) { return mapper_.KeepOnly(box); });
  }

 private:
  InterruptibleLock lock_;
  Mapper mapper_;
  std::atomic<bool> due_ = false;
};

}  // namespace

void BindMapper(nb::module_& module) {
  nb::class_<SharedMapper> type(module, "Mapper");
  BindAllQueries(type);
  type.def(nb::init<const Arguments&>())
      .def("add", &SharedMapper::Add)
      .def("train", &SharedMapper::Train, nb::arg("timeout").none())
      .def("keep_only", &SharedMapper::KeepOnly)
      .def("describe",
           [](SharedMapper& self) {
             return ToPython(self.Run([](const Mapper& mapper, const CancelCheck&) {
               return absl::StatusOr<MapInfo>(mapper.Describe());
             }));
           })
      .def("recheck", [](SharedMapper& self, const Arguments& given) {
        Costmap costmap = ToCostmap(given);
        const Traversal traversal = ToTraversal(given);
        self.Run([&](const Mapper& mapper, const CancelCheck&) {
          return mapper.Recheck(costmap, traversal);
        });
        return ToPython(std::move(costmap));
      });
}

}  // namespace rvsm::python
