#include <gmock/gmock.h>

#include "acquisition/chemistry/adduct.hpp"
#include "acquisition/chemistry/targets.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

TEST(Adducts, GiveTheTextbookMasses) {
  const double caffeine = Formula("C8H10N4O2").monoisotopic_da();
  EXPECT_NEAR(caffeine, 194.080376, 2e-6);
  for (const auto& [name, mz] : std::map<std::string, double>{{"[M+H]+", 195.087652},
                                                              {"[M-H]-", 193.073099},
                                                              {"[M+Na]+", 217.069596},
                                                              {"[M+2H]2+", 98.047464},
                                                              {"[M+HCOO]-", 239.078578},
                                                              {"[2M+H]+", 389.168028},
                                                              {"[M+H-H2O]+", 177.077087},
                                                              {"[M]+", 194.079827}}) {
    EXPECT_NEAR(parse_adduct(name).mz(caffeine), mz, 3e-6) << name;
    EXPECT_EQ(parse_adduct(name).name, name);
  }
}

TEST(Adducts, AreReadInTheirOtherSpellings) {
  for (const char* spelling : {"M+2H", "[M+2H]", "(M+2H)+2", "[M + 2H]++", "M+2H++"}) {
    EXPECT_EQ(parse_adduct(spelling).name, "[M+2H]2+") << spelling;
  }
  EXPECT_EQ(parse_adduct("[M\u2212H]\u2212").name, "[M-H]-");
  EXPECT_THAT(error_of([] { parse_adduct("[M]"); }), HasSubstr("charge is missing"));
  EXPECT_THAT(error_of([] { parse_adduct("[M+Xx]+"); }), HasSubstr("no element Xx"));
}

TEST(Formulas, TakeGroupsAndLabels) {
  EXPECT_DOUBLE_EQ(Formula("(CH3)3N").monoisotopic_da(), Formula("C3H9N").monoisotopic_da());
  EXPECT_NEAR(Formula("[13C]6H12O6").monoisotopic_da(), 186.083517, 3e-6);
  EXPECT_DOUBLE_EQ(Formula("C[13]6H12O6").monoisotopic_da(),
                   Formula("[13C]6H12O6").monoisotopic_da());
  EXPECT_NEAR(Formula("CD3OH").monoisotopic_da(), 35.045045, 3e-6);
  EXPECT_THAT(error_of([] { Formula("C6(H2"); }), HasSubstr("not closed"));
  EXPECT_THAT(error_of([] { Formula("c6h6"); }), HasSubstr("character 1"));
}

TEST(Formulas, HaveTheirIsotopePatterns) {
  const auto chloroform = Formula("CHCl3").isotope_pattern();
  EXPECT_NEAR(chloroform.at(2) / chloroform[0], 0.96, 0.01);
  const auto fullerene = Formula("C60").isotope_pattern();
  EXPECT_NEAR(fullerene.at(1) / fullerene[0], 0.65, 0.02);
  EXPECT_EQ(Formula("[13C]60").isotope_pattern().size(), 1);
  EXPECT_NEAR(isotope_score(std::vector{1.0F, 0.0F}, std::vector{0.5, 0.5}), 0.5, 1e-9);
}

TEST(Formulas, GiveTheMassesOfTheirIsotopesOnBothSidesOfTheMonoisotopicOne) {
  const auto boron = Formula("BF3").isotopes();
  ASSERT_EQ(boron.size(), 2);
  EXPECT_EQ(boron[0].offset, -1);
  EXPECT_NEAR(boron[0].shift_da, -0.99637, 1e-4);
  EXPECT_NEAR(boron[0].share, 0.199, 0.005);
  const auto chloroform = Formula("CHCl3").isotopes();
  EXPECT_NEAR(chloroform.at(1).shift_da, 1.0034, 1e-4);
  EXPECT_NEAR(chloroform.at(2).shift_da, 1.99705, 1e-4);
}

TEST(Targets, AreLabelledOrGetARowThatSaysWhy) {
  Instrument instrument(quiet_design(), 1);
  const Frame frame = instrument.acquire(
      {{"", 195.0877, 1, 138, 500}, {"", 523.7745, 2, 354, 2000}, {"", 400.02, 1, 200, 900}}, {});
  RunInfo info{.polarity = Polarity::positive};
  info.targets = {
      {.name = "caffeine", .formula = "C8H10N4O2"},
      {.name = "by mass", .neutral_mass_da = 1045.5345, .adducts = {"[M+2H]2+", "[M+3H]3+"}},
      {.name = "other charge", .mz = 523.7745, .charge = 3},
      {.name = "near", .mz = 400.0}};
  const Results results =
      analyse_parts(info, {frame, MoreTargets{{{.name = "late", .mz = 400.02}}}}).at(0);
  std::map<std::string, std::string> told;
  for (const Row& row : results.rows)
    told[must(row.target).name + must(row.target).adduct] = row.found() ? "found" : row.ccs.reason;
  using testing::Pair;
  EXPECT_THAT(told, testing::UnorderedElementsAre(
                        Pair("caffeine[M+H]+", "found"), Pair("by mass[M+2H]2+", "found"),
                        Pair("by mass[M+3H]3+", "no ion within 30 ppm"),
                        Pair("other charge", HasSubstr("has charge 2")),
                        Pair("near", HasSubstr("ppm off")), Pair("late", "found")));
  const Row caffeine = row_near(results, 195.0877);
  EXPECT_GT(must(must(caffeine.target).isotope_score), 0.95);
  EXPECT_GT(must(caffeine.target).intensity_score, 0.97);
  // A p-value, which is low for one Gaussian peak in some dozens.
  EXPECT_GT(caffeine.ion.shape_score, 0.2);
}

TEST(Targets, ABadOneIsNamed) {
  EXPECT_THAT(error_of([] { check_targets({{.name = "x"}}); }),
              HasSubstr("target 'x': it needs a formula"));
  EXPECT_THAT(error_of([] {
                check_targets({{.name = "y", .formula = "C6H6", .adducts = {"[M+H-H2O]+"}}});
              }),
              HasSubstr("lacks the atoms"));
  const auto caffeine_at = [](double mz) {
    return error_of([&] {
      check_targets({{.name = "z", .formula = "C8H10N4O2", .mz = mz, .adducts = {"[M+H]+"}}});
    });
  };
  EXPECT_THAT(caffeine_at(217.07), HasSubstr("as [M+H]+ it would be 195.0877"));
  EXPECT_EQ(caffeine_at(195), "no error");
}

}  // namespace
}  // namespace driftd::test
