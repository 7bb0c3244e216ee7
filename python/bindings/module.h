// The parts of the extension module rvsm._core.
#ifndef RVSM_PYTHON_BINDINGS_MODULE_H_
#define RVSM_PYTHON_BINDINGS_MODULE_H_

#include "python/bindings/calls.h"

namespace rvsm::python {

void BindMapper(nb::module_& module);
void BindClient(nb::module_& module);
void BindLocalMap(nb::module_& module);
void BindUploader(nb::module_& module);
void BindRecordings(nb::module_& module);
void BindCameras(nb::module_& module);

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_MODULE_H_
