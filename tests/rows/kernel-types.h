/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All that the driver's pixel loops need of the kernel. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int16_t s16;
typedef int32_t s32;
