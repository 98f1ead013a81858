#include <algorithm>
#include <cmath>

#include "storage/formats/hdf5/sources.hpp"

namespace driftd::hdf5 {
namespace {

class MzaSpectra final : public spectra::Source {
 public:
  explicit MzaSpectra(hid_t file)
      : file_(file), table_(open_dataset(file, "Metadata")), members_(members_of(table_)) {
    if (!has_column("IonMobilityBin") || !has_column("IonMobilityTime"))
      fail(Fault::bad_file, "it is an MZA file without ion mobility");
    if (has(file, "Full_mz_array")) *mz_of_bin_ = read_numbers(file, "Full_mz_array");
    // Bin 0 is the frame's sum.
    for (std::size_t row = 0; row < folders_.size(); ++row) {
      if (bins_[row] > 0) order_.push_back(row);
    }
    std::ranges::sort(order_, {},
                      [this](std::size_t row) { return std::tuple(frame_of(row), bins_[row]); });
  }

  [[nodiscard]] RunInfo info() const override { return {}; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(read_) / std::max(1.0, static_cast<double>(order_.size()));
  }

  std::optional<spectra::Spectrum> next() override {
    if (read_ == order_.size()) return std::nullopt;
    const std::size_t row = order_[read_++];
    if (read_ == 1 || frame_of(row) != frame_of(order_[read_ - 2])) ++frames_;
    const std::string place = concat(folders_[row], "/", rounded_count(scans_[row]));
    const std::string sign = lower_case(polarities_[row]);
    spectra::Spectrum spectrum{
        .frame = frames_,
        .kind = levels_[row] > 1 ? FrameKind::fragment : FrameKind::precursor,
        .polarity = sign.starts_with("pos")   ? Polarity::positive
                    : sign.starts_with("neg") ? Polarity::negative
                                              : Polarity::unknown,
        .start_s = 60 * minutes_[row],
        .drift_ms = drift_ms_[row],
        .mz = [file = file_, axis = mz_of_bin_, place] { return read_mz(file, *axis, place); },
        .intensity = [file = file_,
                      place] { return read_numbers(file, "Arrays_intensity" + place); }};
    if (levels_[row] > 1 && energies_[row] > 0) spectrum.collision_energy_ev = energies_[row];
    return spectrum;
  }

 private:
  static std::vector<double> read_mz(hid_t file, const std::vector<double>& axis,
                                     const std::string& place) {
    if (axis.empty()) return read_numbers(file, "Arrays_mz" + place);
    std::vector<double> values = read_numbers(file, "Arrays_mzbin" + place);
    for (double& value : values) {
      if (!(value >= 0 && value < static_cast<double>(axis.size())))
        fail(Fault::bad_file, "Arrays_mzbin", place, " has a bin beyond Full_mz_array");
      value = axis[static_cast<std::size_t>(value)];
    }
    return values;
  }

  [[nodiscard]] std::tuple<double, double, double> frame_of(std::size_t row) const {
    return {numbers_[row], numbers_[row] > 0 ? 0 : minutes_[row], levels_[row]};
  }

  [[nodiscard]] bool has_column(const std::string& name) const {
    return std::ranges::count(members_, name) > 0;
  }

  /// Zeros if there is no such column, and where it has no number.
  [[nodiscard]] std::vector<double> column(const std::string& name) const {
    std::size_t width = 0;
    std::vector<double> values =
        read_member(table_, has_column(name) ? name : "Scan", 0, length_of(table_), width);
    for (double& value : values) value = has_column(name) && std::isfinite(value) ? value : 0;
    return values;
  }

  [[nodiscard]] std::vector<std::string> texts(const std::string& name) const {
    return has_column(name) ? read_texts(table_, name)
                            : std::vector<std::string>(length_of(table_));
  }

  hid_t file_;
  Handle table_;
  std::vector<std::string> members_;
  std::vector<double> scans_ = column("Scan");
  std::vector<double> levels_ = column("MSLevel");
  std::vector<double> minutes_ = column("RetentionTime");
  std::vector<double> numbers_ = column("IonMobilityFrame");
  std::vector<double> bins_ = column("IonMobilityBin");
  std::vector<double> drift_ms_ = column("IonMobilityTime");
  std::vector<double> energies_ = column("CollisionEnergy");
  std::vector<std::string> folders_ = texts("MzaPath");
  std::vector<std::string> polarities_ = texts("Polarity");
  std::shared_ptr<std::vector<double>> mz_of_bin_ = std::make_shared<std::vector<double>>();
  std::vector<std::size_t> order_;
  std::size_t read_ = 0;
  std::uint32_t frames_ = 0;
};

}  // namespace

std::unique_ptr<spectra::Source> mza_spectra(hid_t file) {
  return std::make_unique<MzaSpectra>(file);
}

}  // namespace driftd::hdf5
