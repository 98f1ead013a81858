#include "storage/formats/uimf/run.hpp"

#include <algorithm>
#include <bit>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/sequence.hpp"
#include "storage/io/dates.hpp"

namespace driftd::uimf {
namespace {

/// From the bits themselves, from a file name such as C:\Seq\4bit_24OS.txt, or from the order.
std::string sequence_named(const Parameters& parameters) {
  const std::string text = lower_case(parameters.text(frame_id::sequence));
  const auto ones = static_cast<std::size_t>(std::ranges::count(text, '1'));
  if (ones >= 4 && text.find_first_not_of("01") == std::string::npos) {
    // A column that holds it as a number has lost its leading zeros.
    const std::size_t length = std::has_single_bit(ones) ? 2 * ones - 1 : 0;
    return std::string(std::max(length, text.size()) - text.size(), '0') + text;
  }
  const auto stated = static_cast<int>(
      rounded_count(parameters.number(frame_id::sequence_order).value_or(0)) % 100);
  return pnnl_sequence(order_named(text).value_or(stated)).value_or("");
}

class Run final : public RawFile {
 public:
  explicit Run(const std::filesystem::path& path) : reader_(path) {}

  [[nodiscard]] RunInfo info() const override { return info_of(reader_); }

  std::optional<Frame> next() override {
    if (read_ == reader_.frame_numbers().size()) return std::nullopt;
    return frame_of(reader_, reader_.frame_numbers()[read_++]);
  }

  std::optional<Frame> next_of(const std::function<bool(std::uint32_t)>& wanted) override {
    while (read_ < reader_.frame_numbers().size() && !wanted(reader_.frame_numbers()[read_]))
      ++read_;
    return next();
  }

  [[nodiscard]] double progress() const override {
    return static_cast<double>(read_) / static_cast<double>(reader_.frame_numbers().size());
  }
  [[nodiscard]] std::string shortfall() const override { return shortfall_of(reader_); }

 private:
  Reader reader_;
  std::size_t read_ = 0;
};

}  // namespace

RunInfo info_of(const Reader& reader) {
  const Parameters& globals = reader.globals();
  RunInfo info;
  info.sample.name = run_name_of(reader.path());
  info.instrument = valid_utf8(globals.text(global_id::instrument));
  info.gas = valid_utf8(globals.text(global_id::gas));
  info.tube_length_cm = globals.measured(global_id::tube_length_cm);
  set_start(info, globals.text(global_id::date_started));
  if (const std::string polarity = globals.text(global_id::polarity); !polarity.empty()) {
    for (const auto& [value, name] : polarity_names) {
      if (name == polarity) info.polarity = value;
    }
  }
  if (reader.says_decoded()) return info;
  // Mass calibration frames come first in some files, and are not multiplexed.
  constexpr std::size_t frames_asked = 16;
  const auto& numbers = reader.frame_numbers();
  for (std::size_t i = 0; i < std::min(frames_asked, numbers.size()) && info.sequence.empty();
       ++i) {
    const Parameters parameters = reader.frame_parameters(numbers[i]);
    const std::string sequence = sequence_named(parameters);
    const auto scans = rounded_count(parameters.number(frame_id::scans).value_or(0));
    // A name that does not fit the frame is left over from another method.
    if (!sequence.empty() && whole_cycle_near(scans, sequence.size()) != 0)
      info.sequence = sequence;
  }
  return info;
}

Frame frame_of(const Reader& reader, std::uint32_t number) {
  Frame frame = reader.read(number);
  if (!frame.counts_per_ion && reader.says_decoded())
    frame.counts_per_ion = denoised_counts_per_ion(frame);
  return frame;
}

std::string shortfall_of(const Reader& reader) {
  const std::string outcome =
      lower_case(trimmed(reader.global_named("MainspringRunOutcome").value_or("")));
  if (outcome == "failed") {
    const std::string reason = valid_utf8(reader.global_named("MainspringRunReason").value_or(""));
    return concat("its writer says that it failed", reason.empty() ? "" : ": ",
                  start_within(reason, max_text_bytes / 4));
  }
  const auto mark_of = [&](std::uint32_t number) {
    return reader.frame_parameters(number).measured(frame_id::complete_mark);
  };
  const auto& numbers = reader.frame_numbers();
  if ((reader.global_named("MainspringWriter") || mark_of(numbers.front())) &&
      !mark_of(numbers.back()))
    return concat("its writer did not finish frame ", numbers.back());
  return outcome == "incomplete" ? "its writer never said that it had ended" : "";
}

std::filesystem::path raw_file_of_sum(const std::filesystem::path& path) {
  if (!lower_case(path.filename().string()).ends_with(".summed.uimf")) return {};
  return (path.parent_path() / path.stem()).replace_extension(path.extension());
}

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path) {
  return std::make_unique<Run>(path);
}

Parameters globals_of(const RunInfo& info) {
  Parameters globals;
  globals.values[global_id::instrument] = info.instrument;
  if (!info.gas.empty()) globals.values[global_id::gas] = info.gas;
  if (info.tube_length_cm) globals.set(global_id::tube_length_cm, *info.tube_length_cm);
  if (info.started_unix_s)
    globals.values[global_id::date_started] = format_date(*info.started_unix_s);
  if (info.polarity != Polarity::unknown) {
    globals.values[global_id::polarity] = name_of(polarity_names, info.polarity);
  }
  return globals;
}

void set_sequence(Parameters& parameters, const std::string& sequence, bool decoded) {
  if (sequence.empty()) return;
  parameters.values[frame_id::sequence] = sequence;
  parameters.set(frame_id::sequence_order, static_cast<double>(std::bit_width(sequence.size())));
  parameters.set(frame_id::decoded, decoded ? 1 : 0);
}

}  // namespace driftd::uimf
