// Part of the files that Highway includes once for each instruction set; hence the toggling guard.
#if defined(RVSM_CORE_PACKER_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RVSM_CORE_PACKER_INL_H_
#undef RVSM_CORE_PACKER_INL_H_
#else
#define RVSM_CORE_PACKER_INL_H_
#endif

#include <hwy/highway.h>

#include <array>
#include <bit>

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Moves the chosen lanes of several vectors to their fronts. Below AVX-512, Highway 1.0's Compress
// copies a table to the stack for each vector, which takes many times as long as the rest.
template <typename Tag>
class Packer {
 public:
  using Lanes = hn::Vec<Tag>;

#if HWY_TARGET == HWY_AVX2
  explicit Packer(hn::Mask<Tag> chosen) : order_(OrderFor(chosen)) {}
  HWY_INLINE Lanes operator()(Lanes v) const { return hn::TableLookupLanes(v, order_); }

 private:
  using Order = decltype(hn::SetTableIndices(Tag(), static_cast<const int32_t*>(nullptr)));

  static HWY_INLINE Order OrderFor(hn::Mask<Tag> chosen) {
    constexpr size_t kCount = hn::MaxLanes(Tag());
    static constexpr auto kOrders = [] {
      std::array<std::array<int32_t, kCount>, 1 << kCount> orders{};
      for (unsigned mask = 0; mask < orders.size(); ++mask) {
        for (unsigned bits = mask, n = 0; bits != 0; bits &= bits - 1)
          orders[mask][n++] = std::countr_zero(bits);
      }
      return orders;
    }();
    std::array<uint8_t, 8> bits{};
    hn::StoreMaskBits(Tag(), chosen, bits.data());
    return hn::SetTableIndices(Tag(), kOrders[bits[0]].data());
  }

  Order order_;
#else
  explicit Packer(hn::Mask<Tag> chosen) : chosen_(chosen) {}
  HWY_INLINE Lanes operator()(Lanes v) const { return hn::Compress(v, chosen_); }

 private:
  hn::Mask<Tag> chosen_;
#endif
};

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // RVSM_CORE_PACKER_INL_H_
