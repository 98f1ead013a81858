#include "storage/formats/uimf/parameters.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "acquisition/support/text.hpp"

namespace driftd::uimf {
namespace {

// Ids, names and types as PNNL's UIMF-Library defines them.
constexpr auto known_globals = std::to_array<Key>({
    {1, "InstrumentName", "String", "Instrument_Name"},
    {2, "DateStarted", "String"},
    {3, "NumFrames", "Int32"},
    {4, "TimeOffset", "Int32"},
    {5, "BinWidth", "Double"},
    {6, "Bins", "Int32"},
    {7, "TOFCorrectionTime", "Single"},
    {8, "TOFIntensityType", "String"},
    {9, "DatasetType", "String"},
    {10, "PrescanTOFPulses", "Int32", "Prescan_TOFPulses"},
    {11, "PrescanAccumulations", "Int32", "Prescan_Accumulations"},
    {12, "PrescanTICThreshold", "Int32", "Prescan_TICThreshold"},
    {13, "PrescanContinuous", "Int32", "Prescan_Continuous"},
    {14, "PrescanProfile", "String", "Prescan_Profile"},
    {15, "InstrumentClass", "Int32"},
    {16, "PpmBinBasedStartMz", "Double"},
    {17, "PpmBinBasedEndMz", "Double"},
    {18, "DriftTubeLength", "Double"},
    {19, "DriftGas", "String"},
    {20, "ADCName", "String"},
    {21, "OneBasedDriftScans", "Int32"},
    {22, "AcquisitionMethod", "String"},
    {3001, "DriftdPolarity", "String"},
});

constexpr auto per_frame = std::to_array<Key>({
    {1, "StartTimeMinutes", "Double", "StartTime"},
    {2, "DurationSeconds", "Double", "Duration"},
    {3, "Accumulations", "Int32"},
    {4, "FrameType", "Int32"},
    {5, "Decoded", "Int32"},
    {6, "CalibrationDone", "Int32"},
    {7, "Scans", "Int32"},
    {8, "MultiplexingEncodingSequence", "String", "IMFProfile"},
    {9, "MPBitOrder", "Int32"},
    {10, "TOFLosses", "Int32"},
    {11, "AverageTOFLength", "Double"},
    {12, "CalibrationSlope", "Double"},
    {13, "CalibrationIntercept", "Double"},
    {14, "MassCalibrationCoefficienta2", "Double", "a2"},
    {15, "MassCalibrationCoefficientb2", "Double", "b2"},
    {16, "MassCalibrationCoefficientc2", "Double", "c2"},
    {17, "MassCalibrationCoefficientd2", "Double", "d2"},
    {18, "MassCalibrationCoefficiente2", "Double", "e2"},
    {19, "MassCalibrationCoefficientf2", "Double", "f2"},
    {20, "AmbientTemperature", "Single", "Temperature"},
    {21, "VoltHVRack1", "Single"},
    {22, "VoltHVRack2", "Single"},
    {23, "VoltHVRack3", "Single"},
    {24, "VoltHVRack4", "Single"},
    {25, "VoltCapInlet", "Single"},
    {26, "VoltEntranceHPFIn", "Single", "VoltEntranceIFTIn"},
    {27, "VoltEntranceHPFOut", "Single", "VoltEntranceIFTOut"},
    {28, "VoltEntranceCondLmt", "Single"},
    {29, "VoltTrapOut", "Single"},
    {30, "VoltTrapIn", "Single"},
    {31, "VoltJetDist", "Single"},
    {32, "VoltQuad1", "Single"},
    {33, "VoltCond1", "Single"},
    {34, "VoltQuad2", "Single"},
    {35, "VoltCond2", "Single"},
    {36, "VoltIMSOut", "Single"},
    {37, "VoltExitHPFIn", "Single", "VoltExitIFTIn"},
    {38, "VoltExitHPFOut", "Single", "VoltExitIFTOut"},
    {39, "VoltExitCondLmt", "Single"},
    {40, "PressureFront", "Single"},
    {41, "PressureBack", "Single"},
    {42, "HighPressureFunnelPressure", "Single"},
    {43, "IonFunnelTrapPressure", "Single"},
    {44, "RearIonFunnelPressure", "Single"},
    {45, "QuadrupolePressure", "Single"},
    {46, "ESIVoltage", "Single"},
    {47, "FloatVoltage", "Single"},
    {48, "FragmentationProfile", "String"},
    {49, "ScanNumFirst", "Int32"},
    {50, "ScanNumLast", "Int32"},
    {51, "PressureUnits", "Int32"},
    {52, "DriftTubeTemperature", "Single"},
    {3001, "DriftdDriftVoltage", "Double"},
    {3002, "DriftdCollisionEnergy", "Double"},
    {3003, "DriftdCountsPerIon", "Double"},
    {3004, "DriftdChargeSign", "Double"},
    {3005, "DriftdMzPolynomial", "String"},
    {3006, "DriftdRamp", "String"},
});

}  // namespace

bool is_standard_global(int id) {
  return id >= 1 && id <= 20;
}

// The library names PressureUnits, but gives it a type that it cannot convert a value to.
bool is_standard_for_frame(int id) {
  return id >= 1 && id <= frame_id::tube_temperature_c && id != frame_id::pressure_units;
}

std::span<const Key> global_keys() {
  return known_globals;
}

std::span<const Key> frame_keys() {
  return per_frame;
}

std::optional<int> id_of_column(std::span<const Key> keys, std::string_view column) {
  const std::string wanted = lower_case(column);
  for (const Key& key : keys) {
    if (lower_case(key.name) == wanted || lower_case(key.legacy_name) == wanted) return key.id;
  }
  return std::nullopt;
}

std::string Parameters::text(int id) const {
  const auto found = values.find(id);
  return found == values.end() ? std::string() : std::string(trimmed(found->second));
}

std::optional<double> Parameters::number(int id) const {
  std::string value = text(id);
  std::ranges::replace(value, ',', '.');
  return parse_number(value);
}

std::optional<double> Parameters::measured(int id) const {
  const auto value = number(id);
  return value == 0.0 ? std::nullopt : value;
}

void Parameters::set(int id, double value) {
  std::array<char, 400> digits{};
  const auto written = std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed);
  values[id].assign(digits.data(), written.ptr);
}

}  // namespace driftd::uimf
