#pragma once

// The whole core.

#include "storvex/bounds.hpp"
#include "storvex/errors.hpp"
#include "storvex/instructions.hpp"
#include "storvex/paths.hpp"
#include "storvex/policy.hpp"
