/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fuzz.h"

#include "memory/metas.h"

#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>

static const guint8 *rest;
static gsize rest_size;

void
input_fill (void *target, gsize size)
{
  gsize taken = MIN (size, rest_size);

  memset (target, 0, size);
  memcpy (target, rest, taken);
  rest += taken;
  rest_size -= taken;
}

guint
input_choice (guint count)
{
  guint8 byte = 0;

  input_fill (&byte, 1);
  return byte % count;
}

guint32
input_number (void)
{
  static const gsize sizes[] = { 1, 1, 1, 2, 2, 4 };
  guint32 number = 0;

  input_fill (&number, input_pick (sizes));
  return number;
}

void
input_fill_numbers (void *target, gsize count)
{
  for (gsize i = 0; i < count; i++) {
    guint32 number = input_number ();

    memcpy ((guint32 *) target + i, &number, sizeof number);
  }
}

char *
input_text (void)
{
  gsize length = input_choice (200);
  char *text = g_malloc0 (length + 1);

  input_fill (text, length);
  return text;
}

int
ioctl (int fd, unsigned long request, ...)
{
  static const int numbers[] = { EINVAL, ENOTTY, EAGAIN, EBUSY, EIO, ENODATA, ENODEV, EPIPE };
  va_list arguments;

  va_start (arguments, request);
  void *argument = va_arg (arguments, void *);
  va_end (arguments);

  if (input_choice (8) == 0) {
    errno = input_pick (numbers);
    return -1;
  }
  fuzz_answer (request, argument);
  return 0;
}

PhDevice *
fuzz_get_device (enum v4l2_buf_type type)
{
  static PhDevice *device;

  if (!device)
    device = g_atomic_rc_box_new0 (PhDevice);
  *device = (PhDevice){ .fd = -1, .path = (char *) "/nowhere/video0", .type = type };
  return device;
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  if (!gst_is_initialized ()) {
    g_log_set_always_fatal (G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    gst_init (NULL, NULL);
    ph_metas_register ();
  }
  rest = data;
  rest_size = size;
  fuzz_run (data, size);
  return 0;
}
