#pragma once

#include "core/base/words.h"
