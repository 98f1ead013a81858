#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

// The numbered parameters of a UIMF file, in the terms of its modern schema.
namespace driftd::uimf {

namespace global_id {
inline constexpr int instrument = 1;
inline constexpr int date_started = 2;
inline constexpr int frames = 3;
inline constexpr int bin_width_ns = 5;
inline constexpr int bins = 6;
inline constexpr int tof_correction_ns = 7;
inline constexpr int intensity_type = 8;
inline constexpr int most_scans = 10;
inline constexpr int most_accumulations = 11;
inline constexpr int instrument_class = 15;
inline constexpr int tube_length_cm = 18;
inline constexpr int gas = 19;
/// Our own, like all ids from 3001 on.
inline constexpr int polarity = 3001;
}  // namespace global_id

namespace frame_id {
inline constexpr int start_minutes = 1;
inline constexpr int duration_s = 2;
inline constexpr int accumulations = 3;
inline constexpr int type = 4;
inline constexpr int decoded = 5;
inline constexpr int scans = 7;
inline constexpr int sequence = 8;
inline constexpr int sequence_order = 9;
inline constexpr int scan_period_ns = 11;
inline constexpr int mz_slope = 12;
inline constexpr int mz_intercept = 13;
inline constexpr int first_mz_correction = 14;
inline constexpr int pressure_front = 40;
inline constexpr int pressure_back = 41;
inline constexpr int funnel_pressure = 42;
inline constexpr int trap_pressure = 43;
inline constexpr int rear_funnel_pressure = 44;
inline constexpr int field_v_per_m = 47;
inline constexpr int fragmentation_profile = 48;
inline constexpr int pressure_units = 51;
inline constexpr int tube_temperature_c = 52;
/// The Bush group's mainspring sets it once a frame is complete.
inline constexpr int complete_mark = 1004;
inline constexpr int drift_voltage_v = 3001;
inline constexpr int collision_energy_ev = 3002;
inline constexpr int counts_per_ion = 3003;
/// 1 or -1, for a frame that states its own.
inline constexpr int charge_sign = 3004;
/// The two limits of Axes::mz_polynomial and then its coefficients, between spaces.
inline constexpr int mz_polynomial = 3005;
/// The three numbers of Axes::ramp and then the name of its calibration, between spaces.
inline constexpr int ramp = 3006;
}  // namespace frame_id

/// The frame number under which Driftd_Params holds the global ones.
inline constexpr std::int64_t whole_file = -1;

struct Key {
  int id;
  std::string_view name;
  /// The .NET type, without "System.".
  std::string_view type;
  /// The column of the legacy schema, where it is not the name.
  std::string_view legacy_name = {};
};

std::span<const Key> global_keys();
std::span<const Key> frame_keys();

/// PNNL's UIMF-Library throws on the other ids, so we write those to the table Driftd_Params.
bool is_standard_global(int id);
bool is_standard_for_frame(int id);

/// The id that a column of a legacy table stands for, in any letter case.
std::optional<int> id_of_column(std::span<const Key> keys, std::string_view column);

/// Parameter values by id, as the file spells them.
struct Parameters {
  std::map<int, std::string> values;

  /// Empty if absent.
  [[nodiscard]] std::string text(int id) const;
  /// Empty if absent or not a number. A decimal comma is understood.
  [[nodiscard]] std::optional<double> number(int id) const;
  /// Files record 0 for what was not measured, so 0 comes back empty too.
  [[nodiscard]] std::optional<double> measured(int id) const;
  void set(int id, double value);
};

}  // namespace driftd::uimf
