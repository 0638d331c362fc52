/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* USB's little-endian numbers, of any size. */
#pragma once

#include <glib.h>

static inline guint32
get_le (const guint8 *bytes, gsize size)
{
  guint32 value = 0;

  for (gsize i = MIN (size, sizeof value); i > 0; i--)
    value = value << 8 | bytes[i - 1];
  return value;
}

static inline void
put_le (guint8 *bytes, gsize size, guint64 value)
{
  for (gsize i = 0; i < size; i++, value >>= 8)
    bytes[i] = (guint8) value;
}
