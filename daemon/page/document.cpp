#include "daemon/page/document.hpp"

#include <google/protobuf/util/json_util.h>

#include "acquisition/support/error.hpp"
#include "daemon/campaigns/replies.hpp"
#include "daemon/page/assets.hpp"
#include "daemon/requests/queries.hpp"
#include "daemon/requests/views.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/store/injections.hpp"

namespace driftd::page {
namespace {

std::string with_body(const std::string& scripts_markup) {
  std::string html(assets::html);
  const auto replace = [&](std::string_view mark, std::string_view text) {
    html.replace(html.find(mark), mark.size(), text);
  };
  replace("<!-- scripts -->", scripts_markup);
  replace("/* styles */", assets::styles);
  return html;
}

/// No text in it can then end the script element that it stands in.
std::string script_safe(std::string_view json) {
  std::string safe;
  for (const char c : json) safe += c == '<' ? "\\u003c" : std::string(1, c);
  return safe;
}

/// Those that the live page shows of the last results, until an ion or a time is chosen.
void add_pictures(const Store& store, v1::Reply& all, const std::function<void()>& carry_on) {
  const v1::Results& last = *all.results().rbegin();
  v1::ViewRequest view;
  v1::Region& region = *view.mutable_region();
  region.set_run(address_of(last.run_id(), last.chromatographic() ? 0 : last.part()));
  view.set_columns(1024);
  view.set_rows(last.stepped() ? 200 : 400);
  if (!last.stepped()) {
    v1::ExtractRequest current;
    *current.mutable_region() = region;
    current.mutable_region()->set_highest_mz(1e9);
    current.set_most_frames(300);
    current.set_raw(true);
    *all.mutable_extract() = views::extract(store, current, carry_on);
  }
  if (last.chromatographic()) {
    *all.mutable_preview() = views::view(store, view);
    return;
  }
  for (int i = 0; i < last.steps_size(); ++i) {
    carry_on();
    const v1::Step& step = last.steps(i);
    const double end_s = i + 1 < last.steps_size() ? last.steps(i + 1).start_s() : step.end_s();
    views::confine(region, step.start_s(), std::min(step.end_s(), end_s));
    *all.add_step_previews() = step.held() ? views::view(store, view) : v1::Preview{};
  }
}

}  // namespace

std::string json_of(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  if (const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
      !status.ok()) {
    fail(Fault::malformed_message, status.ToString());
  }
  return json;
}

const std::string& scripts() {
  static const std::string text = concat(assets::plotting, ";\n", assets::scripts);
  return text;
}

const std::string& live_page() {
  static const std::string text = with_body(R"(<script src="/page.js"></script>)");
  return text;
}

std::string report(const Store& store, Campaigns& campaigns, const std::string& run,
                   const std::function<void()>& carry_on) {
  v1::Reply all;
  const v1::Run found = *all.add_runs() = find_run_or_injection(store, run);
  v1::ResultsRequest parts;
  parts.set_fit_isotopes(true);
  parts.set_with_calibrations(true);
  parts.set_with_csv(true);
  do {
    carry_on();
    queries::results(store, found, parts, all);
    if (all.results().empty()) fail(Fault::not_found, "run ", found.id(), " has no final results");
    parts.set_first_part(all.results().rbegin()->part() + 1);
  } while (all.more());
  // Every part has the same ones.
  for (int i = 1; i < all.results_size(); ++i) all.mutable_results(i)->clear_trends();

  queries::add_extras(store, parts, all);
  queries::alerts_of_run(store, found, all);
  try {
    if (found.raw_kept()) add_pictures(store, all, carry_on);
  } catch (const Error&) {
    carry_on();
    all.clear_step_previews();  // The results are still worth their report.
  }
  v1::CampaignRequest around;
  around.set_run(address_of(found));
  around.set_plate(found.sample().plate());
  around.set_without_amounts(true);
  if (!campaigns.is_oversize(campaign_of(found))) answer_campaign(store, campaigns, around, all);
  return with_body(concat(R"(<script id="data" type="application/json">)",
                          script_safe(json_of(all)), "</script>\n<script>", scripts(),
                          "</script>"));
}

}  // namespace driftd::page
