#pragma once

#include "storage/store/search/ion_index.hpp"

namespace driftd {

/// Answers with one page of rows. Without an `index`, it reads every stored result. `carry_on` is
/// called between them, and throws to give up.
void search_rows(const Store& store, const IonIndex* index, const v1::SearchRequest& request,
                 v1::Reply& reply, const std::function<void()>& carry_on);

}  // namespace driftd
