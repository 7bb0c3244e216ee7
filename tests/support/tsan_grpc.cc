// Tells ThreadSanitizer that a gRPC operation begins before its completion is taken, on whatever
// thread. The library sees to that with atomics of its own, which are not instrumented.
#include <dlfcn.h>
#include <grpc/grpc.h>
#include <sanitizer/tsan_interface.h>

extern "C" {

[[gnu::visibility("default")]] grpc_call_error grpc_call_start_batch(grpc_call* call,
                                                                     const grpc_op* ops,
                                                                     size_t nops, void* tag,
                                                                     void* reserved) {
  if (tag != nullptr) __tsan_release(tag);
  return reinterpret_cast<decltype(&grpc_call_start_batch)>(dlsym(RTLD_NEXT, __func__))(
      call, ops, nops, tag, reserved);
}

[[gnu::visibility("default")]] grpc_event grpc_completion_queue_next(grpc_completion_queue* cq,
                                                                     gpr_timespec deadline,
                                                                     void* reserved) {
  const grpc_event event = reinterpret_cast<decltype(&grpc_completion_queue_next)>(
      dlsym(RTLD_NEXT, __func__))(cq, deadline, reserved);
  if (event.type == GRPC_OP_COMPLETE && event.tag != nullptr) __tsan_acquire(event.tag);
  return event;
}
}
