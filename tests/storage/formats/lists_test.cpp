#include "storage/formats/tables/lists.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "acquisition/chemistry/adduct.hpp"
#include "storage/formats/agilent/calibration_file.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/screens/sample_sheet.hpp"
#include "storage/formats/tables/library_file.hpp"
#include "storage/io/dates.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

using testing::ElementsAre;

struct Lists : testing::Test {
  [[nodiscard]] fs::path file(const std::string& text) const {
    return scratch.write("list.csv", text);
  }
  std::vector<Target> targets(const std::string& text) { return read_targets(file(text), warn); }
  [[nodiscard]] TargetIon first_ion(const std::string& text) {
    return ions_of(targets(text).at(0), Polarity::unknown).at(0);
  }

  Scratch scratch;
  std::vector<std::string> warnings;
  Warn warn = [this](const std::string& text) { warnings.push_back(text); };
};

TEST_F(Lists, SkylinesTransitionListIsReadAsItIs) {
  const auto read = targets(
      "Molecule List Name,Precursor Name,Precursor Formula,Precursor Adduct,Precursor "
      "Charge,Product m/z,Collisional Cross Section (sq A)\n"
      "A,caffeine,C8H10N4O2,[M+K],1,138.07,150.5\nA,caffeine,C8H10N4O2,[M+K],1,110.07,150.5\n"
      "A,choline,C5H14NO,[M+],1,60.08,\nA,complex,C8H10N4O2,[M-2H+Fe],1,,\n");
  ASSERT_EQ(read.size(), 3U);
  EXPECT_EQ(read[0].name, "caffeine");
  EXPECT_EQ(read[0].ccs_a2, 150.5);
  EXPECT_THAT(read[0].adducts, ElementsAre("[M+K]+"));
  EXPECT_THAT(read[1].adducts, ElementsAre("[M]+"));
  EXPECT_THAT(read[2].adducts, ElementsAre("[M-2H+Fe]+"));
  EXPECT_THAT(warnings, ElementsAre());
}

TEST_F(Lists, ACcsMayBeStatedForEachAdductInRowsCellsOrColumns) {
  for (const std::string text :
       {"name,formula,adduct,ccs\na,C8H10N4O2,[M+H]+,140.9\na,C8H10N4O2,[M+Na]+,150.5\n",
        "name,formula,adducts,ccs\na,C8H10N4O2,[M+H]+;[M+Na]+,140.9;150.5\n",
        "name,formula,CCS [M+H]+,[M+Na]+ CCS (Å²),CCS [M+K]+\na,C8H10N4O2,140.9,150.5,\n"}) {
    std::vector<std::string> stated;
    for (const Target& target : targets(text)) {
      for (const TargetIon& ion : ions_of(target, Polarity::positive))
        stated.push_back(concat(ion.adduct, " ", ion.ccs_a2.value_or(0)));
    }
    EXPECT_THAT(stated, ElementsAre("[M+H]+ 140.9", "[M+Na]+ 150.5")) << text;
  }
  EXPECT_THAT(warnings, ElementsAre());
}

TEST_F(Lists, ATargetNamesItsInternalStandardAndItsCurve) {
  const auto read = targets(
      "name,mz,ISTD,curve,weighting,ccs,ccs "
      "sd\na,200,a-d3,Quadratic,1/x,150,0.4\na-d3,203,,,1/x²,,\n"
      "b,300,yes,cubic,,,\n");
  EXPECT_EQ(read.at(0).quantitation, (Quantitation{"a-d3", CurveForm::quadratic, Weighting::by_x}));
  EXPECT_EQ(read.at(0).ccs_sd_a2, 0.4);
  EXPECT_FALSE(read.at(0).internal_standard);
  EXPECT_TRUE(read.at(1).internal_standard && read.at(2).internal_standard);
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("line 4"), HasSubstr("'cubic'"))));
}

TEST_F(Lists, MzminesExportsAreReadAsTheyAre) {
  for (const std::string text :
       {"row ID,row m/z,row retention time,row ion mobility,row ion mobility unit,row CCS,a.d Peak "
        "area,\n1,300.1,2,24.5,ms,,9,\n",
        "id,area,rt,mz,ion_mobility,ion_mobility_unit,ccs\n1,9,2,300.1,24.5,ms,\n"}) {
    const Ion ion = read_peak_list(file(text), warn).at(0).ion;
    EXPECT_EQ(std::tuple(ion.mz, ion.arrival_ms, ion.intensity), std::tuple(300.1, 24.5, 9));
  }
  EXPECT_THAT(error_of([&] {
                read_peak_list(file("mz,ion_mobility,ion_mobility_unit\n300,0.9,Vs/cm²\n"), warn);
              }),
              HasSubstr("not a time"));
}

TEST_F(Lists, AColumnThatLooksMeaningfulAndIsIgnoredIsToldOf) {
  targets(
      "name,formula,Aduct,Ion charge number,RT,vendor,notes\ncaffeine,C8H10N4O2,[M+K]+,1,2,x,y\n");
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("Aduct"), HasSubstr("'adduct'")),
                                    HasSubstr("Ion charge number")));
}

TEST_F(Lists, UnitsAreHeededAndTheirRowAndTheTotalsAreNoEntries) {
  const auto calibrants = read_calibrants(
      file("name,m/z,CCS\n,(Th),(nm²)\na,118.0863,1.213\nb,322.0481,1.537\nTotal,440.1344,2.75\n"),
      warn);
  ASSERT_EQ(calibrants.size(), 2U);
  EXPECT_NEAR(calibrants[0].ccs_a2, 121.3, 1e-9);
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("line 5"), HasSubstr("totals"))));
  EXPECT_NEAR(read_peak_list(file("mz,drift time (µs)\n300,24500\n"), warn).at(0).ion.arrival_ms,
              24.5, 1e-9);
}

TEST_F(Lists, OneStrayByteSpoilsNothingElse) {
  const auto read =
      targets("name,formula,adduct\nα-pinene,C10H16,[M]+•\ncaf\xe9ine\x81,C8H10N4O2,\n");
  EXPECT_EQ(read.at(0).name, "α-pinene");
  EXPECT_EQ(read.at(1).name, "caféine?");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("line 3")));
  EXPECT_THAT(error_of([&] { targets(std::string("name,mz\na,19") + '\0' + "5.1\n"); }),
              HasSubstr("line 2"));
}

TEST_F(Lists, AdductsAndChargedFormulasAreReadAsChemistsWriteThem) {
  const std::string start = "name,formula,adduct\nit,";
  for (const auto& [row, mz] :
       std::initializer_list<std::pair<std::string, double>>{{"C8H10N4O2,[M+Hac-H]-", 253.0942},
                                                             {"C8H10N4O2,[M]+•", 194.0798},
                                                             {"C8H10N4O2,M•+", 194.0798},
                                                             {"C8H10N4O2,[M+2H]²⁺", 98.0475},
                                                             {"C8H10N4O2,[M+Zn-H]", 257.0011},
                                                             {"C8H10N4O2,[M+Mg-H]", 217.0570},
                                                             {"C5H14NO+,", 104.1070},
                                                             {"C5H14NO+,[M]+", 104.1070},
                                                             {"C7H16NO2+,", 146.1176},
                                                             {"[C12H14N2]2+,", 93.0573}}) {
    EXPECT_NEAR(first_ion(start + row).mz, mz, 1e-4) << row;
  }
  EXPECT_EQ(parse_adduct("[M+Zn-H]").charge, 1);
  EXPECT_THAT(error_of([&] { targets(start + "C8H10N4O2,[M-2H+Fe]"); }),
              AllOf(HasSubstr("line 2"), HasSubstr("several charges")));
  EXPECT_THAT(error_of([&] { targets(start + "C5H14NO+,[M+H]+"); }), HasSubstr("charged twice"));
}

TEST_F(Lists, ABlankCellInAPeakListCostsOnlyItsRow) {
  const Finished done = driftctl({"calibrate",
                                  scratch.write("cal.csv",
                                                "mz,arrival_ms,ccs\n118.086,14.1,121.3\n322.048,19."
                                                "1,153.7\n622.029,25.6,203.0\n922.01,30.9,243.6\n"),
                                  file("mz,arrival_ms\n300,20\n600,\n"), "--format", "csv"});
  const auto rows = csv_rows(done.out);
  EXPECT_NE(rows.at(0).at("ccs_a2"), "");
  EXPECT_THAT(rows.at(1).at("reason"), HasSubstr("missing"));
}

TEST_F(Lists, AnMspLibraryGivesItsEntriesThatHaveACcs) {
  const Library library = read_library(
      file("NAME: caffeine\r\nPRECURSORMZ: 195.0877\r\nPRECURSORTYPE: [M+H]+\r\nFORMULA: "
           "C8H10N4O2\r\nCCS: 140.9\r\nOntology: Xanthines\r\nNum Peaks: 1\r\n138.07\t100\r\n\r\n"
           "NAME: none\nPRECURSORMZ: 200\nCCS: -1\nNum Peaks: 0\n\n"
           "Name: 1,2-diol: a \"test\"\nPrecursor_type: [M-H]-\nPrecursorMZ: 300.1\nIon_mode: "
           "N\nComments: \"ccs=170.5\"\nNum Peaks: 0\n"),
      warn);
  ASSERT_EQ(library.entries.size(), 2U);
  EXPECT_EQ(library.entries[0].chemical_class, "Xanthines");
  EXPECT_FALSE(library.entries[0].isotopes.empty());
  EXPECT_EQ(library.entries[1].name, "1,2-diol: a \"test\"");
  EXPECT_EQ(std::pair(library.entries[1].ccs_a2, library.entries[1].polarity),
            std::pair(170.5, Polarity::negative));
  EXPECT_THAT(warnings, testing::Contains(HasSubstr("line 10: it has no CCS")));
  EXPECT_EQ(read_library(file("NAME: a\rPRECURSORMZ: 100\rCCS: 120\rNum Peaks: 0\r"), warn)
                .entries.size(),
            1U);
}

TEST_F(Lists, AWorkbookIsReadFromTheSheetThatHasTheTable) {
  const fs::path path = scratch / "book.xlsx";
  const Finished made = Process({"/usr/bin/python3", "-c", R"(
import datetime, openpyxl, sys
book = openpyxl.Workbook()
book.active.append(["Notes for the reader"])
sheet = book.create_sheet("ions")
for row in (["Targets"], [], ["Name", None, "m/z", "Internal standard", "Acquired"],
            ["α, β", "x", 195.0877, True, datetime.datetime(2024, 3, 5, 10, 30)],
            [7, None, 1234, False, None, None, "a note"]):
    sheet.append(row)
book.save(sys.argv[1]))",
                                 path})
                            .wait();
  ASSERT_EQ(made.status, 0) << made.err;
  const auto read = read_targets(path, warn);
  ASSERT_EQ(read.size(), 2U);
  EXPECT_EQ(std::tuple(read[0].name, read[0].mz, read[0].internal_standard),
            std::tuple("α, β", 195.0877, true));
  EXPECT_EQ(std::tuple(read[1].name, read[1].mz), std::tuple("7", 1234.0));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("only 'ions'")));
  EXPECT_EQ(format_date(must(read_sample_sheet(path, warn).at(0).acquired_unix_s)),
            "2024-03-05 10:30:00");
  const std::string whole = contents(path);
  EXPECT_THAT(error_of([&] {
                read_targets(scratch.write("cut.xlsx", whole.substr(0, whole.size() / 2)), warn);
              }),
              HasSubstr("cut short"));
}

TEST_F(Lists, LabelsAndChargesThatRunIntoTheAdductAreRead) {
  for (const auto& [adduct, mz] : std::initializer_list<std::pair<std::string, double>>{
           {"[M3C13+H]", 198.0977}, {"[M6C132N15+H]", 203.1019},
           {"[M3D+H]", 198.1065},   {"[M3H2+Na]+", 220.0884},
           {"[MC14+H]", 197.0909},  {"[2M3C13+H]", 395.1882},
           {"[M1.5+H]", 196.5877},  {"[M(-1.5)+H]", 193.5877},
           {"M+2H2+", 98.0475},     {"M+2H+2", 98.0475},
           {"[M+2H2+]", 98.0475},   {"M-2H2-", 96.0329},
           {"M+H+Na2+", 109.0384},  {"M+2NH42+", 115.0740},
           {"M+Ca2+", 117.0209},    {"M+Fe3+", 83.3379},
           {"M2+", 97.0396},        {"M+H1+", 195.0877},
           {"M-H+Na2+", 239.0515},  {"[M+4H]⁴⁺", 49.5274},
           {"M+NH4+", 212.1142},    {"M+NO3-", 256.0687},
           {"M+O2-", 226.0708},     {"M-H2+", 192.0642}}) {
    const TargetIon ion = first_ion("name,formula,adduct\nit,C8H10N4O2," + adduct);
    EXPECT_NEAR(ion.mz, mz, 1e-4) << adduct;
    EXPECT_EQ(parse_adduct(ion.adduct).name, ion.adduct);
  }
  EXPECT_NEAR(first_ion("name,formula,adduct\nit,C5C'3H10N4O2,M+H").mz, 198.0977, 1e-4);
  EXPECT_LT(first_ion("name,formula,adduct\nit,C8H10N4O2,[M8C13+H]").isotope_pattern.at(1), 0.02);
  for (const char* unclear : {"MH2+", "[MH2]2+", "M+2Cu2+", "M-2H+Fe3+", "M+23"})
    EXPECT_THROW(parse_adduct(unclear), Error) << unclear;
  EXPECT_EQ(parse_adduct("[M+12]").charge, 12);
  EXPECT_EQ(parse_adduct("[M+23]", 23).charge, 23);
  EXPECT_EQ(parse_adduct("[M-Cl+O]", -1).name, "[M-Cl+O]-");
  EXPECT_THAT(error_of([] { parse_adduct("[M+H-18]"); }),
              HasSubstr("neither a formula nor the charge"));
}

TEST_F(Lists, AnAdductThatCannotBeReadCostsOnlyItsRow) {
  const auto read =
      targets("name,formula,adduct\na,C8H10N4O2,[M+H]+\nb,C8H10N4O2,[M+Xx]+\nc,C6H12O6,M+Na\n");
  ASSERT_EQ(read.size(), 2U);
  EXPECT_EQ(read[1].name, "c");
  EXPECT_THAT(warnings,
              ElementsAre(AllOf(HasSubstr("line 3"), HasSubstr("Xx"), HasSubstr("left out"))));
  EXPECT_EQ(targets("name,formula,adduct,z\na,C8H10N4O2,[M+H],2\nb,C8H10N4O2,[M20C13+H]\n").size(),
            1U);
  EXPECT_THAT(warnings, testing::IsSupersetOf(
                            {HasSubstr("not with the charge 2"), HasSubstr("lacks the atoms")}));
}

TEST_F(Lists, ATargetKeepsItsIdentifiers) {
  EXPECT_EQ(targets("Name;Formula;CAS No.;INCHI_KEY;InChI;Canonical "
                    "SMILES;Class\na;CH4O;67-56-1;OKKJ;InChI=1S/CH4O;CO;alcohols\n")
                .at(0)
                .identifiers,
            (Identifiers{"OKKJ", "InChI=1S/CH4O", "CO", "67-56-1", "alcohols"}));
}

TEST_F(Lists, AWorkbookMayCountDatesFrom1904AndEscapeItsText) {
  const fs::path path = scratch / "mac.xlsx";
  const Finished made = Process({"/usr/bin/python3", "-c", R"(
import datetime, openpyxl, sys
book = openpyxl.Workbook()
book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
sheet = book.active
sheet.append(["Name", "m/z_x000D_", "Acquired"])
for name in ["a_x000D_", "b_x000D_\nc", "_x005F_x000D__x03B1_"]:
    sheet.append([name, 45000.5, datetime.datetime(2024, 3, 5, 10, 30)])
sheet["C3"].number_format = "m/d/yy h:mm"
sheet["B3"].number_format = '[Red]0.0 "Da"'
book.save(sys.argv[1]))",
                                 path})
                            .wait();
  ASSERT_EQ(made.status, 0) << made.err;
  std::vector<std::string> names;
  for (const Target& target : read_targets(path, warn)) {
    names.push_back(target.name);
    EXPECT_EQ(target.mz, 45000.5);
  }
  EXPECT_THAT(names, ElementsAre("a", "b\nc", "_x000D_α"));
  for (const auto& row : read_sample_sheet(path, warn))
    EXPECT_EQ(format_date(must(row.acquired_unix_s)), "2024-03-05 10:30:00");
}

TEST_F(Lists, AFileOfAnotherKindIsToldWhatItIsAndWhatToDo) {
  for (const char* folder : {"tims.d", "synapt.raw"}) fs::create_directory(scratch / folder);
  scratch.write("tims.d/analysis.baf", "");
  scratch.write("synapt.raw/_FUNC001.DAT", "");
  const fs::path msp =
      scratch.write("own.msp", "NAME: a\nPRECURSORMZ: 100\nCCS: 120\nNum Peaks: 0\n");
  EXPECT_THAT(error_of([&] { open_raw_file(scratch / "tims.d"); }),
              HasSubstr("a Bruker run without ion mobility"));
  EXPECT_THAT(error_of([&] { open_raw_file(scratch / "synapt.raw"); }),
              AllOf(HasSubstr("a Waters run"), HasSubstr("msconvert")));
  EXPECT_THAT(error_of([&] { read_calibrants(msp, warn); }),
              AllOf(HasSubstr("MSP"), HasSubstr("--library")));
  EXPECT_THAT(error_of([&] { read_stated_calibration(msp); }), HasSubstr("an MSP library"));
  EXPECT_THAT(error_of([&] { targets("<?xml version='1.0'?><OverrideImsCalibration/>"); }),
              HasSubstr("--ccs-calibration"));
}

}  // namespace
}  // namespace driftd::test
