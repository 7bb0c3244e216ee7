#include "python/bindings/calls.h"

#include <unistd.h>

namespace rvsm::python {
namespace {

uint64_t main_thread = 0;

// Once it is shutting down, Python ends a thread that asks for the GIL by unwinding its stack,
// which aborts the process on the way. The thread sleeps instead, as it does from Python 3.14 on.
void TakeGil(PyThreadState* state) {
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    while (true) pause();
  }
}

}  // namespace

nb::str Text(std::string_view text) {
  return nb::steal<nb::str>(
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "backslashreplace"));
}

void Raise(const absl::Status& status) {
  const nb::object error = nb::module_::import_("rvsm._errors")
                               .attr("from_status")(Text(absl::StatusCodeToString(status.code())),
                                                    Text(std::string(status.message())));
  PyErr_SetObject(error.type().ptr(), error.ptr());
  throw nb::python_error();
}

void NoteMainThread() {
  main_thread =
      nb::cast<uint64_t>(nb::module_::import_("threading").attr("main_thread")().attr("ident"));
}

bool OnMainThread() { return PyThread_get_thread_ident() == main_thread; }

void RunWithoutGil(absl::FunctionRef<void(const CancelCheck&)> work) {
  using Clock = std::chrono::steady_clock;
  PyThreadState* const state = PyEval_SaveThread();
  bool raised = false;
  Clock::time_point next = Clock::now() + kSignalPeriod;
  std::exception_ptr thrown;
  try {
    work([&] {
      if (!raised && OnMainThread() && Clock::now() >= next) {
        TakeGil(state);
        raised = PyErr_CheckSignals() != 0;
        PyEval_SaveThread();
        next = Clock::now() + kSignalPeriod;
      }
      return raised ? absl::CancelledError("interrupted") : absl::OkStatus();
    });
  } catch (const std::exception&) {
    thrown = std::current_exception();
  }
  TakeGil(state);
  if (raised) throw nb::python_error();
  if (thrown) std::rethrow_exception(thrown);
}

}  // namespace rvsm::python
