/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A fuzzer's bytes, read as values and as a driver's answers. When they run out, the values are
 * zero and every ioctl fails. */
#pragma once

#include "sys/device.h"

/* What libFuzzer calls. */
int LLVMFuzzerTestOneInput (const guint8 *data, gsize size);

/* Each target has these two. An ioctl that is to succeed comes to fuzz_answer(). */
void fuzz_run (const guint8 *data, gsize size);
void fuzz_answer (unsigned long request, void *argument);

/* The same one each time, with no descriptor. */
PhDevice *fuzz_get_device (enum v4l2_buf_type type);

void input_fill (void *target, gsize size);
guint input_choice (guint count);
/* Mostly small, as real values are. */
guint32 input_number (void);
void input_fill_numbers (void *target, gsize count);
char *input_text (void);

#define input_pick(array) ((array)[input_choice (G_N_ELEMENTS (array))])
