#include "acquisition/ions/fitted_isotopes.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace driftd::test {
namespace {

using testing::FloatNear;

Ion ion_with_counts(double mz, std::vector<float> counts) {
  Ion ion;
  ion.mz = mz;
  ion.snr = 200;
  ion.isotopes = std::move(counts);
  return ion;
}

TEST(FittedIsotopes, FollowAChlorinePatternButNotAnImpossibleOne) {
  const auto diazepam = fitted_isotopes(ion_with_counts(285.079, {1000, 182, 338, 59}));
  ASSERT_GE(diazepam.size(), 4U);
  EXPECT_THAT(diazepam[1], FloatNear(182, 30));
  EXPECT_THAT(diazepam[2], FloatNear(338, 30));
  EXPECT_LT(fitted_isotopes(ion_with_counts(195.088, {1000, 10, 10, 900})).at(3), 500);
}

TEST(FittedIsotopes, ShowWhatWasNotMeasuredAndNothingOfAEnvelope) {
  EXPECT_GT(fitted_isotopes(ion_with_counts(1296.68, {1000, 730})).at(2), 200);
  Ion envelope = ion_with_counts(1200, {1000});
  envelope.flags.set(Flag::unresolved);
  EXPECT_THAT(fitted_isotopes(envelope), testing::IsEmpty());
}

}  // namespace
}  // namespace driftd::test
