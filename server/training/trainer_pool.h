// The threads that turn evidence into submaps.
#ifndef RVSM_SERVER_TRAINING_TRAINER_POOL_H_
#define RVSM_SERVER_TRAINING_TRAINER_POOL_H_

#include <functional>
#include <thread>
#include <vector>

#include "server/state/state.h"

namespace rvsm {

class SubmapTrainer;

// Trains from construction to destruction, at a lower priority than requests.
class TrainerPool {
 public:
  // `on_trained` is told the seconds each tile took, from several threads.
  TrainerPool(State& state, const State::Links& links, int threads, std::function<void(double)> on_trained);
  ~TrainerPool();
  TrainerPool(const TrainerPool&) = delete;
  TrainerPool& operator=(const TrainerPool&) = delete;

 private:
  void Run();
  absl::Status Train(const TileAddress& address, SubmapTrainer& trainer);

  State& state_;
  const State::Links links_;
  std::function<void(double)> on_trained_;
  std::vector<std::jthread> threads_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TRAINING_TRAINER_POOL_H_
