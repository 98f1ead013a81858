#include <gmock/gmock.h>

#include <sstream>

#include "storage/formats/libraries/exchange.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

struct LibraryFiles : testing::Test {
  std::string exported(const std::string& library, LibraryForm form, bool all = false) {
    std::ostringstream out;
    export_library(out, form, read_library_records(scratch.write("own.csv", library), warn), all,
                   warn);
    return out.str();
  }
  Library read(const std::string& text) {
    return read_library(scratch.write("other.txt", text), warn);
  }

  const std::string own =
      "name,adduct,mz,charge,polarity,ccs_a2,accepted,method,formula,cas,inchi_key,replicate_mz,"
      "replicate_ccs_a2,replicate_unscaled_ccs_a2\n"
      "\"=caffeine, "
      "anhydrous\",[M+H]+,195.0879,1,positive,141.4,yes,stepped,C8H10N4O2,58-08-2,RYYV,195.0878;"
      "195.0879;195.0880,141.3;141.4;141.5,139.9;140.0;140.1\n"
      "glucose-13C6,[M-H]-,185.0762,1,negative,131,yes,stepped,[13C]6H12O6,,,,,\n"
      "choline,[M]+,104.1070,1,positive,117,yes,stepped,C5H14NO,,,,,\n"
      "complex,[M-H+Fe]2+,124.5032,2,positive,190,yes,stepped,C8H10N4O2,,,,,\n"
      "peptide,,530.7880,2,negative,343,yes,stepped,,,,,,\n"
      "doubtful,,300.1,1,positive,170,no,stepped,,,,,,\n";
  Scratch scratch;
  std::vector<std::string> warnings;
  Warn warn = [this](const std::string& text) { warnings.push_back(text); };
};

TEST_F(LibraryFiles, EachExportIsReadBackAsTheAcceptedEntries) {
  const Library whole = read(own);
  for (const auto& [form, name] : library_form_names) {
    const Library back = read(exported(own, form));
    ASSERT_EQ(back.entries.size(), 5U) << name;
    for (std::size_t i = 0; i < back.entries.size(); ++i) {
      const LibraryEntry& one = back.entries[i];
      const LibraryEntry& true_one = whole.entries[i];
      EXPECT_EQ(std::tuple(one.name, one.charge, one.isotopes),
                std::tuple(true_one.name, true_one.charge, true_one.isotopes))
          << name;
      EXPECT_TRUE(one.polarity == true_one.polarity) << name << one.name;
      EXPECT_NEAR(one.mz, true_one.mz, 5e-4) << name;
      EXPECT_NEAR(one.ccs_a2, true_one.ccs_a2, 1e-3) << name;
    }
    EXPECT_EQ(read(exported(own, form, true)).entries.size(), 6U);
  }
  EXPECT_THAT(warnings, Contains(HasSubstr("1 of 6 entries are left out, as not accepted")));
}

TEST_F(LibraryFiles, TheSteppedTemplateHasTheReplicatesAsMeasuredAndTheScaledMean) {
  EXPECT_THAT(
      exported(own, LibraryForm::compendium),
      HasSubstr(
          "\"'=caffeine, anhydrous\",C8H10N4O2,58-08-2,RYYV,[M+H],1,195.08780,195.08790,195.08800,"
          "139.9000,140.0000,140.1000,195.08790,140.0000,0.1000,0.0714,141.4000,141.4000,1,,"));
  EXPECT_THAT(error_of([&] {
                exported(own + "single,,400.2,1,positive,190,yes,enhanced\n",
                         LibraryForm::compendium);
              }),
              HasSubstr("a template each"));
}

TEST_F(LibraryFiles, SkylineGetsLabelsAndBareChargesInTheAdduct) {
  const std::string list = exported(own, LibraryForm::skyline);
  EXPECT_THAT(list, HasSubstr("C6H12O6,[M6C13-H],185.076"));
  EXPECT_THAT(list, HasSubstr("C5H14NO,[M+],104.10"));
}

TEST_F(LibraryFiles, ACcsInHeliumNeverComesBackAsOneInNitrogen) {
  const std::string helium = "name,mz,ccs,gas\na,300.1,100,He\n";
  for (const LibraryForm form : {LibraryForm::skyline, LibraryForm::mzmine, LibraryForm::msp})
    EXPECT_NEAR(read(exported(helium, form)).entries.at(0).gas_mass_da, 4, 0.01);
  EXPECT_THAT(error_of([&] { exported(helium, LibraryForm::compendium); }),
              HasSubstr("not in nitrogen"));
}

TEST_F(LibraryFiles, AnOwnLibraryExportsTheSameAfterAGermanSpreadsheetHasSavedIt) {
  const std::string saved =
      "Unsere Bibliothek\n\nNAME;MZ;CCS_A2;ACCEPTED;METHOD;REPLICATE_MZ;REPLICATE_CCS_A2\n\n"
      "a;300,1000;170,125;YES;Enhanced;\"300,1;300,1;300,1\";\"170,025;170,125;170,225\"\n";
  EXPECT_EQ(exported(saved, LibraryForm::compendium),
            exported("name,mz,ccs_a2,replicate_mz,replicate_ccs_a2\na,300.1,170.125,300.1;300.1;"
                     "300.1,170.025;170.125;170.225\n",
                     LibraryForm::compendium));
}

TEST_F(LibraryFiles, AnMspGivesItsCcsInAnySpellingAndUnit) {
  for (const char* line :
       {"CCS: 140.9 Å²", "CCS: 140.9A^2", "CCS: 140.9 ± 0.2", "CCS: 140.9 +/- 0.2 Å²",
        "CCS_He: 80.1\nTWCCSN2: 140.9", "CCS: 1.409\nCCS_unit: nm2",
        "Adduct: [M+H]+\nCCS [M+Na]+: 152\nCCS [M+H]+ (nm2): 1.409",
        "Comment: delta CCS=1.2; CCS=1.409e2\nCCS: -1", "CCS_SqA: 140.9", "CCS (nm²): 1.409",
        "ccs: 1,4090 nm2", "CCS: 140,9", "DTCCS_N2: 140.9 sq. A",
        "CollisionCrossSection: 140.9 Ångström²", "CCS_SD: 0.2\nCCS: 140.9\nCCS_type: DT",
        "Comment: rt=3 CCS_SqA=140.9 x=1", "Comments: \"collision cross section=140.9 A2\""}) {
    const auto entries =
        read(concat("Name: a\nPrecursorMZ: 195\n", line, "\nNum Peaks: 0\n")).entries;
    EXPECT_NEAR(entries.at(0).ccs_a2, 140.9, 1e-9) << line;
    EXPECT_NEAR(entries.at(0).gas_mass_da, 28, 0.1) << line;
  }
  for (const char* line :
       {"CCS_He: 77", "CCS [M+H]+ (Helium): 77", "Comment: CCS=77 (He)", "CCS: 77\nGas: He"})
    EXPECT_NEAR(read(concat("Name: a\nPrecursorMZ: 195\n", line, "\nNum Peaks: 0\n"))
                    .entries.at(0)
                    .gas_mass_da,
                4, 0.01)
        << line;
  EXPECT_THAT(error_of([&] { read("Name: a\nPrecursorMZ: 195\nCCS: 1.409\nNum Peaks: 0\n"); }),
              HasSubstr("check its unit"));
  EXPECT_THAT(error_of([&] { read("Name: a\nPrecursorMZ: 195\nCCS: 17 ms\nNum Peaks: 0\n"); }),
              HasSubstr("'17 ms' is not a number"));
}

}  // namespace
}  // namespace driftd::test
