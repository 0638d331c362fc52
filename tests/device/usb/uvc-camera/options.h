/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How the camera misbehaves. options.c describes each field. */
#pragma once

#include <glib.h>

typedef struct {
  char *dump;
  int port;
  char *serial;
  gboolean generic;
  gboolean verbose;

  int control_ms;
  int broken_control;
  int interval;

  int first_ms;
  int slow;
  gboolean spread;
  int clock;

  int seed;
  char *h264;
  char *h265;
  int skip;
  int error_every;
  int cut_every;
  int missing;
  int lead;
  int pad;
  int pad_byte;
  gboolean no_eoi;
  gboolean no_dht;
} Options;

enum { CLOCK_NONE, CLOCK_STEADY, CLOCK_RANDOM };

/* Ends the program if they are wrong. */
const Options *options_parse (int argc, char **argv);
