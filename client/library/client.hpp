#pragma once

// The whole client library. It is installed as <driftd/client.hpp>.

#include "client/library/control.hpp"
#include "client/library/sender.hpp"
#include "client/library/subscriber.hpp"
