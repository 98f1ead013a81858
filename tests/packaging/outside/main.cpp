// Sends one frame with one peak, and prints the ions that the daemon finds in it.

#include <cmath>
#include <driftd/client.hpp>
#include <iostream>

namespace {

driftd::v1::Frame one_peak() {
  driftd::v1::Frame frame;
  frame.mutable_axes()->set_bins(100'000);
  frame.mutable_axes()->set_bin_width_ns(1);
  frame.mutable_axes()->set_scan_period_ms(0.1);
  frame.mutable_axes()->set_mz_slope(0.4);
  for (int scan = -200; scan < 100; ++scan) {
    frame.add_points_per_scan(std::abs(scan) <= 5 ? 9 : 0);
    for (int bin = -4; std::abs(scan) <= 5 && bin <= 4; ++bin) {
      frame.add_bins(50'000 + bin);
      frame.add_intensities(
          static_cast<unsigned>(1 + 9000 * std::exp(-(scan * scan + bin * bin) / 4.0)));
    }
  }
  return frame;
}

}  // namespace

int main() try {
  driftd::client::Subscriber subscriber;
  driftd::client::Sender sender;
  const auto run_id = sender.begin({});
  sender.send(one_peak());
  sender.end();
  while (const auto event = subscriber.next(std::chrono::seconds(60))) {
    if (event->run_id() != run_id || event->ccs().revision() == 0) continue;
    for (const auto& row : event->ccs().rows())
      std::cout << row.mz() << ' ' << row.arrival_ms() << '\n';
    return 0;
  }
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
