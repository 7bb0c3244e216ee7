// An object with threads of its own, which Python may close while other threads still use it.
#ifndef RVSM_PYTHON_BINDINGS_CLOSABLE_H_
#define RVSM_PYTHON_BINDINGS_CLOSABLE_H_

#include <memory>

#include "python/bindings/calls.h"

namespace rvsm::python {

// Its methods need the GIL.
template <typename T>
class Closable {
 public:
  Closable(const char* what, std::unique_ptr<T> object) : what_(what), object_(std::move(object)) {}

  std::shared_ptr<T> Open() const {
    if (!object_) Raise(absl::FailedPreconditionError(absl::StrCat("the ", what_, " is closed")));
    return object_;
  }

  void Close() {
    std::shared_ptr<T> last = std::move(object_);
    RunWithoutGil([&last](const CancelCheck&) { last.reset(); });
  }

 private:
  const char* what_;
  std::shared_ptr<T> object_;
};

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_CLOSABLE_H_
