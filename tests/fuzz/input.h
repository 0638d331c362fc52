/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A fuzzer's bytes, read as values. When they run out, the values are zero. */
#pragma once

#include <glib.h>
#include <string.h>

typedef struct {
  const guint8 *data;
  gsize size;
} Input;

/* What libFuzzer calls. */
int LLVMFuzzerTestOneInput (const guint8 *data, gsize size);

static inline void
input_fill (Input *input, void *target, gsize size)
{
  gsize taken = MIN (size, input->size);

  memset (target, 0, size);
  memcpy (target, input->data, taken);
  input->data += taken;
  input->size -= taken;
}

static inline guint
input_choice (Input *input, guint count)
{
  guint8 byte = 0;

  input_fill (input, &byte, 1);
  return byte % count;
}

/* Mostly small, as real values are. */
static inline guint32
input_number (Input *input)
{
  static const gsize sizes[] = { 1, 1, 1, 2, 2, 4 };
  guint32 number = 0;

  input_fill (input, &number, sizes[input_choice (input, G_N_ELEMENTS (sizes))]);
  return number;
}

static inline char *
input_text (Input *input)
{
  gsize length = input_choice (input, 200);
  char *text = g_malloc0 (length + 1);

  input_fill (input, text, length);
  return text;
}
