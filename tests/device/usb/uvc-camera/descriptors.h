/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The camera that is played: a dump's video interfaces, with one bulk endpoint for each stream. */
#pragma once

#include "lsusb.h"
#include "options.h"

#include <linux/usb/ch9.h>
#include <linux/usb/video.h>

#define MAX_STREAMS 8

typedef struct {
  guint8 number;
  guint8 endpoint;
  /* Of its class-specific descriptors, in the configuration. */
  guint start;
  guint end;
} StreamingInterface;

typedef struct {
  guint8 device[USB_DT_DEVICE_SIZE];
  GByteArray *configuration;
  char *strings[N_STRINGS];

  guint32 clock_frequency;
  guint8 unit_types[256];
  guint n_streams;
  StreamingInterface streams[MAX_STREAMS];
} Descriptors;

/* Ends the program if the dump describes no camera. */
const Descriptors *descriptors_load (const Options *options);
/* Answers GET_DESCRIPTOR. FALSE if there is no such descriptor. */
gboolean descriptors_get (
    const Descriptors *descriptors, guint type, guint index, GByteArray *answer);
