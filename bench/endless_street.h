// A drive of any length at a scan a metre. The street repeats, so one period is scanned beforehand
// and the simulator costs nothing while the server is measured.
#ifndef RVSM_BENCH_ENDLESS_STREET_H_
#define RVSM_BENCH_ENDLESS_STREET_H_

#include <vector>

#include "sim/lidar.h"

namespace rvsm::bench {

class EndlessStreet {
 public:
  EndlessStreet() {
    const sim::Scene street = sim::Street(-100, sim::kStreetPeriodM + 100);
    for (int x = 0; x < sim::kStreetPeriodM; ++x)
      period_.push_back(sim::ScanScene(street, x, -0.8, x));
  }

  Batch At(int index) const {
    Batch batch = period_[index % period_.size()].ToBatch(index + 1);
    batch.map_from_sensor.translation().x() = index;
    return batch;
  }

 private:
  std::vector<sim::Scan> period_;
};

}  // namespace rvsm::bench

#endif  // RVSM_BENCH_ENDLESS_STREET_H_
