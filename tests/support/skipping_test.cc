// What tests/deploy/skips_test.py runs, to see that such a skip is noticed.
#include <gtest/gtest.h>

TEST(Sample, Skips) { GTEST_SKIP() << "no reason"; }
